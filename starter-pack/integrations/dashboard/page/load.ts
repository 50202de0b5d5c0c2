import { useEffect, useRef, useState } from "preact/hooks";
import { call, messageOf } from "./api.ts";
import { refresh, revision } from "./live.ts";
import { Shared, useShared } from "./shared.ts";

export interface Loaded<T> {
  /** The last answer. It stays while the next is on its way, so that nothing flickers. */
  data?: T;
  error?: string;
  loading: boolean;
}

/** Asks the daemon, and asks again when the question changes or something has happened. */
export function useLoad<T>(path: string, body?: object, everyMs?: number): Loaded<T> {
  const question = JSON.stringify([path, body]);
  const [answer, setAnswer] = useState<{ question?: string; data?: T; error?: string }>({});
  const askAgain = useRef(() => {});

  useEffect(() => {
    const asking = new AbortController();
    // One at a time: on a busy daemon, new requests must not keep overtaking a slow one.
    let queue = Promise.resolve();
    let waiting = false;
    async function ask(): Promise<void> {
      waiting = false;
      const result = await call<T>(path, body, asking.signal).then(
        (data) => ({ data, error: undefined }),
        (error) => ({ error: messageOf(error) }),
      );
      if (asking.signal.aborted) return;
      setAnswer((last) => ({ ...(last.question === question && last), question, ...result }));
    }
    askAgain.current = () => {
      if (!waiting) queue = queue.then(ask);
      waiting = true;
    };
    const timer = everyMs && setInterval(() => document.hidden || askAgain.current(), everyMs);
    return () => {
      clearInterval(timer);
      asking.abort();
    };
  }, [question]);
  useEffect(() => askAgain.current(), [question, useShared(revision)]);

  return { data: answer.data, error: answer.error, loading: answer.question !== question };
}

export const toast = new Shared<{ text: string; failed?: boolean } | undefined>(undefined);

/** Changes something, says how it went, and brings the page up to date. */
export async function act(path: string, body: object, done: string): Promise<boolean> {
  try {
    await call(path, body);
    toast.set({ text: done });
    refresh();
    return true;
  } catch (error) {
    toast.set({ text: messageOf(error), failed: true });
    return false;
  }
}

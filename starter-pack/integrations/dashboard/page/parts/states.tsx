// What a view shows when it has no data to show: waiting, failed, empty or switched off.
import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { refresh } from "../live.ts";
import { type Loaded, toast } from "../load.ts";
import { useOverview } from "../overview.ts";
import { href } from "../route.ts";
import { useShared } from "../shared.ts";

const TOAST_MS = 5000;

export function Empty(props: {
  title: string;
  command?: string;
  children?: ComponentChildren;
}): VNode {
  return (
    <div class="empty">
      <h2>{props.title}</h2>
      {props.children && <p>{props.children}</p>}
      {props.command && <code>{props.command}</code>}
    </div>
  );
}

export function NothingStored(): VNode {
  return (
    <Empty title="Nothing is stored yet" command="brain sources">
      Conversations appear here as you use your AI tools. To see where brain looks for them, run:
    </Empty>
  );
}

export function Await<T>(props: {
  loaded: Loaded<T>;
  children: (data: T) => ComponentChildren;
}): VNode {
  const { data, error } = props.loaded;
  if (data !== undefined) return <>{props.children(data)}</>;
  if (!error) {
    return (
      <p class="waiting" role="status">
        Loading…
      </p>
    );
  }
  return (
    <div class="empty" role="alert">
      <p>{error}</p>
      <button type="button" onClick={refresh}>
        Try again
      </button>
    </div>
  );
}

/** Shows its children only while an extension offers `command`. */
export function Needs(props: {
  command: string;
  extension: string;
  children: ComponentChildren;
}): VNode {
  const { command, extension, children } = props;
  if (useOverview().commands.includes(command)) return <>{children}</>;
  return (
    <Empty
      title={`The ${extension} extension is not running`}
      command={`brain ext enable ${extension}`}
    >
      <a href={href("extensions")}>Extensions</a> says why. If it is off, turn it on from your
      terminal:
    </Empty>
  );
}

export function Toast(): VNode {
  const shown = useShared(toast);
  useEffect(() => {
    const timer = setTimeout(() => toast.set(undefined), TOAST_MS * (shown?.failed ? 3 : 1));
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div role="status">
      {shown && <p class={shown.failed ? "toast failed" : "toast"}>{shown.text}</p>}
    </div>
  );
}

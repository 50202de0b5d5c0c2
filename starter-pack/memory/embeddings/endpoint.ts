// An OpenAI-compatible `POST /embeddings`.
import { BrainError, messageOf, printable } from "brain";
import { parseJson } from "brain/kit";
import { z } from "zod";
import type { Endpoint, Engine } from "./model.ts";

const TIMEOUT_MS = 120_000;
const LONGEST_MESSAGE = 300;

const answer = z.object({
  data: z.array(z.object({ index: z.int().optional(), embedding: z.array(z.number()).min(1) })),
});

/** The server will never take one of these texts, however often it is asked. */
export class RefusedError extends BrainError {}

function keyIn(variable: string): string {
  const key = process.env[variable]?.trim();
  if (!key) {
    throw new BrainError(
      `${variable} is not set. Add it to brain's env file, and restart the daemon.`,
    );
  }
  // The error for a header that cannot be sent would quote the key.
  if (/[^ -~]/.test(key)) throw new BrainError(`${variable} holds a character that no key has.`);
  return key;
}

function failureOf(url: string, status: number, said: string): BrainError {
  const line = printable(said).replace(/\s+/g, " ").trim().slice(0, LONGEST_MESSAGE);
  const advice = status === 401 || status === 403 ? " Check the key that --api-key-env names." : "";
  const Failure = [400, 413, 422].includes(status) ? RefusedError : BrainError;
  return new Failure(`${url} answered ${status}${line && `: ${line}`}.${advice}`);
}

export function endpointEngine({ baseUrl, apiKeyEnv }: Endpoint, model: string): Engine {
  const url = `${baseUrl}/embeddings`;
  const closed = new AbortController();

  async function post(input: string[]): Promise<string> {
    const key = apiKeyEnv && keyIn(apiKeyEnv);
    let response: Response;
    let text: string;
    try {
      response = await fetch(url, {
        method: "POST",
        headers: {
          "content-type": "application/json",
          ...(key && { authorization: `Bearer ${key}` }),
        },
        body: JSON.stringify({ model, input }),
        // The history goes to the address that the person gave, and to no other.
        redirect: "manual",
        signal: AbortSignal.any([closed.signal, AbortSignal.timeout(TIMEOUT_MS)]),
      });
      text = await response.text();
    } catch (error) {
      throw new BrainError(`${url} does not answer. Is its server running? (${messageOf(error)})`);
    }
    if (response.ok) return text;
    throw failureOf(url, response.status, key ? text.replaceAll(key, "[REDACTED]") : text);
  }

  return {
    async embed(texts) {
      const data = answer.safeParse(parseJson(await post(texts))).data?.data;
      if (data?.length !== texts.length) {
        throw new BrainError(
          `${url} did not send a vector for each text. Is it an OpenAI-compatible address?`,
        );
      }
      data.sort((a, b) => (a.index ?? 0) - (b.index ?? 0));
      return data.map(({ embedding }) => Float32Array.from(embedding));
    },
    close: () => closed.abort(),
  };
}

import { onTestFinished } from "vitest";
import { write } from "./files.ts";

/** A toy language: the words of one line mean the same. */
const MEANINGS = [
  ["dog", "beagle", "puppy"],
  ["car", "sedan", "vehicle"],
  ["doctor", "physician"],
  ["invoice", "bill"],
];

export function meaningOf(text) {
  const words = text.toLowerCase().match(/\w+/g) ?? [];
  return MEANINGS.map((synonyms) => words.filter((word) => synonyms.includes(word)).length);
}

/** Writes that language as static vectors, laid out as wordllama does. Returns the folder. */
export function staticModel(folder = "toy", meanings = MEANINGS) {
  const words = ["[UNK]", ...meanings.flat()];
  const rows = words.flatMap((word) => meanings.map((line) => Number(line.includes(word))));
  const values = Buffer.from(Float16Array.from(rows).buffer);
  const shape = [words.length, meanings.length];
  const tensor = { dtype: "F16", shape, data_offsets: [0, values.length] };
  const header = Buffer.from(JSON.stringify({ "embedding.weight": tensor }));
  const length = Buffer.from(BigUint64Array.of(BigInt(header.length)).buffer);
  const vocab = Object.fromEntries(words.map((word, id) => [word, id]));
  const tokenizer = {
    added_tokens: [],
    normalizer: { type: "Lowercase" },
    pre_tokenizer: { type: "BertPreTokenizer" },
    post_processor: null,
    decoder: null,
    model: { type: "WordPiece", unk_token: "[UNK]", continuing_subword_prefix: "##", vocab },
  };
  return {
    weights: write(`${folder}/weights/toy.safetensors`, Buffer.concat([length, header, values])),
    tokenizer: write(`${folder}/tokenizers/toy_tokenizer_config.json`, JSON.stringify(tokenizer)),
    folder: `${process.env.HOME}/${folder}`,
  };
}

export function serve(fetch) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  onTestFinished(() => server.stop(true));
  return server.url.origin;
}

/** An OpenAI-compatible server for that language. What `intercept` returns is sent instead. */
export function embeddingServer() {
  const server = { requests: [], intercept: () => undefined };
  const origin = serve(async (request) => {
    if (new URL(request.url).pathname !== "/v1/embeddings")
      return new Response("", { status: 404 });
    const body = { ...(await request.json()), key: request.headers.get("authorization") };
    server.requests.push(body);
    const data = body.input.map((text, index) => ({ index, embedding: meaningOf(text) }));
    return (await server.intercept(body)) ?? Response.json({ data: data.reverse() });
  });
  const texts = () => server.requests.flatMap(({ input }) => input);
  return Object.assign(server, { url: `${origin}/v1`, texts });
}

/** Shorthands over a `testBrain`. */
export function commandsOf({ run }) {
  async function json(...argv) {
    const { code, stdout, stderr } = await run([...argv, "--json"]);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  }
  return {
    json,
    setUp: (...argv) => json("embeddings", "setup", "--wait", ...argv),
    status: () => json("embeddings", "status"),
    found: async (...argv) => (await json("recall", ...argv)).map(({ id }) => id),
  };
}

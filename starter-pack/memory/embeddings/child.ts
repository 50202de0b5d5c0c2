// The model's own process. It answers each list of texts in turn, and ends with its parent.
import { loadModel, type Setup } from "./inference.ts";

export type Reply = { vectors: Float32Array[]; error?: undefined } | { error: string };

const setup: Setup = JSON.parse(process.argv[2] ?? "");
let loading: ReturnType<typeof loadModel> | undefined;
let answered: Promise<unknown> = Promise.resolve();

async function answer(texts: string[]): Promise<Reply> {
  try {
    loading ??= loadModel(setup);
    const infer = await loading;
    const vectors: Float32Array[] = [];
    for (const text of texts) vectors.push(await infer(text));
    return { vectors };
  } catch (error) {
    return { error: error instanceof Error ? error.message : String(error) };
  }
}

process.on("message", (texts: string[]) => {
  answered = answered.then(async () => process.send?.(await answer(texts)));
});
process.on("disconnect", () => process.exit());

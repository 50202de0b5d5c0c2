import { testBrain } from "./brain.ts";

/** A kernel whose `llm` has these scripted servers as its chain. */
export async function llmBrain(servers, settings = {}, extensions = []) {
  const providers = [servers].flat().map(({ provider }) => provider);
  const kernel = await testBrain({
    extensions: ["llm", ...extensions],
    settings: { llm: { providers, ...settings } },
  });
  const json = async (...argv) => JSON.parse((await kernel.run([...argv, "--json"])).stdout);
  return { ...kernel, llm: kernel.brain.use("llm"), json };
}

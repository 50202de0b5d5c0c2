/** Leaves a `testBrain` with just these extensions, and its own. */
export async function switchTo({ run }, extensions) {
  await run(["config", "set", "extensions", JSON.stringify([...extensions, "test"])]);
}

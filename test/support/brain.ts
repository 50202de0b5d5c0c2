import { createTestBrain } from "brain/testing";
import { onTestFinished } from "vitest";

/** An in-process kernel from `brain/testing`, closed when the test ends. */
export async function testBrain(options) {
  const kernel = await createTestBrain(options);
  onTestFinished(() => kernel.close());
  return kernel;
}

import type { BrainAPI, Manifest } from "brain";
import type { McpEndpoint } from "brain/kit";
import { z } from "zod";
import { Tools } from "./tools.ts";

const settings = z.strictObject({
  maxCharacters: z.int().min(500).default(20_000).describe("Where a tool's output is cut"),
});

export const manifest: Manifest = {
  description: "Offers commands as MCP tools",
  apiVersion: 1,
  settings,
};

export default function (brain: BrainAPI<z.output<typeof settings>>): void {
  const tools = new Tools(brain, brain.settings.maxCharacters);
  brain.hook("plugin:loaded", () => tools.lookForChange());
  brain.hook("plugin:unloaded", () => tools.lookForChange());

  brain.registerCommand(
    "mcp",
    async (_, ctx) => (await import("./server.ts")).serveOverStdio(tools, brain.log, ctx),
    { description: "Serve MCP on standard input and output", input: z.object({}) },
  );

  let endpoint: Promise<McpEndpoint> | undefined;
  brain.provide("mcp", {
    async fetch(request) {
      endpoint ??= import("./server.ts").then(({ serveOverHttp }) =>
        serveOverHttp(tools, brain.log),
      );
      return (await endpoint).fetch(request);
    },
  });
}

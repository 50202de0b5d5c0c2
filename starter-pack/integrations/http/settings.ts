import { z } from "zod";

const names = z.array(z.string().min(1)).default([]);

export const settings = z.strictObject({
  host: z.string().min(1).default("127.0.0.1").describe("The address to listen on"),
  port: z.int().min(0).max(65_535).default(7246).describe("0 takes any free port"),
  allowedHosts: names.describe("More names that a Host header may have, as behind a proxy"),
  events: names.describe("Events that may be posted; a name may end in *"),
  stream: names.describe("More events for the stream, sent with all of their context"),
  maxBodyBytes: z.int().min(1).default(10_000_000).describe("The largest request body"),
  requestsPerMinute: z.int().min(1).default(12_000).describe("For each address"),
});

export type Settings = z.output<typeof settings>;

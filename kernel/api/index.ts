/** The public API: all that `import ... from "brain"` gives an extension. */
export type * from "./brain.ts";
export type * from "./commands.ts";
export * from "./errors.ts";
export * from "./events.ts";
export * from "./records.ts";
export type * from "./scheduler.ts";
export type * from "./storage.ts";
export * from "./text.ts";

import mitt, { type Emitter } from "mitt";

/** One call of a handler, as `brain trace` shows it. */
export interface Trace {
  at: number;
  event: string;
  extension: string;
  ms: number;
  error?: string;
}

/** What the kernel tells whoever is watching. Nobody awaits these. */
export type Notices = Emitter<{ trace: Trace; warning: string }>;

export function createNotices(): Notices {
  return mitt();
}

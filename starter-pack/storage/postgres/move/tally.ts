import type { StorageBackend } from "brain";

export interface Stores {
  from: StorageBackend;
  to: StorageBackend;
}

/** What became of one part of a store. `checked` comes from reading the target afterwards. */
export interface Tally {
  total: number;
  /** Written by this run. */
  copied: number;
  /** Found in the target, in this version or a later one. */
  checked: number;
  /** Forgotten in the target, or resting on something that is. */
  forgotten: number;
}

export const emptyTally = (): Tally => ({ total: 0, copied: 0, checked: 0, forgotten: 0 });

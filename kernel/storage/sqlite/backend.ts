import type { Database } from "bun:sqlite";
import type { StorageBackend } from "../../api/index.ts";
import { explain, openStore } from "./connection.ts";
import { listLinks, putLinks } from "./links.ts";
import { claimProject, findProject, listProjects } from "./projects.ts";
import * as reads from "./reads.ts";
import { toInteraction, toMemory } from "./rows.ts";
import { frequencies, search } from "./search.ts";
import * as writes from "./writes.ts";

type Operation<Args extends unknown[], Result> = (db: Database, ...args: Args) => Result;

export function openSqliteBackend(path: string): StorageBackend & { close(): void } {
  const db = openStore(path, "FULL");

  function plain<Args extends unknown[], Result>(operation: Operation<Args, Result>) {
    return async (...args: Args): Promise<Result> => {
      try {
        return operation(db, ...args);
      } catch (error) {
        throw explain(error, path);
      }
    };
  }

  function atomic<Args extends unknown[], Result>(operation: Operation<Args, Result>) {
    return plain((_, ...args: Args) => db.transaction(() => operation(db, ...args)).immediate());
  }

  return {
    getStats: plain(reads.getStats),
    getInteractions: plain((_, ids) => reads.getRows(db, "interactions", ids).map(toInteraction)),
    listInteractions: plain((_, by = {}) => reads.listRows(db, "interactions", by, toInteraction)),
    getMemories: plain((_, ids) => reads.getRows(db, "memories", ids).map(toMemory)),
    listMemories: plain((_, by = {}) => reads.listRows(db, "memories", by, toMemory)),
    derivedFrom: plain((_, ids) => reads.derivedRows(db, ids).map(toMemory)),
    completeId: plain(reads.completeId),
    lookUp: plain(reads.lookUp),
    listPending: plain(reads.listPending),
    listTombstones: plain(reads.listTombstones),
    search: plain(search),
    frequencies: plain(frequencies),
    listLinks: plain((_, options = {}) => listLinks(db, options)),
    findProject: plain(findProject),
    listProjects: plain(listProjects),
    commit: atomic(writes.commit),
    rewrite: atomic(writes.rewrite),
    writeMemories: atomic(writes.writeMemories),
    remove: atomic(writes.remove),
    settle: atomic(writes.settle),
    putLinks: atomic(putLinks),
    claimProject: atomic(claimProject),
    purge: plain(writes.purge),
    close: () => db.close(),
  };
}

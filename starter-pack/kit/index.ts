/** All that `import ... from "brain/kit"` gives an extension. */

export { appendedLog, type Tail } from "./appended-log.ts";
export { Conversation, type Prompt, stableId } from "./conversation.ts";
export { columnsOf, databaseLog, withDatabase } from "./database-log.ts";
export { periodOf } from "./dates.ts";
export { pathOfUri, workspaceFolder } from "./editor.ts";
export { elementText, MEMORY_TAG, stripElements } from "./elements.ts";
export type { Embedder } from "./embedder.ts";
export { onMissedForgetting } from "./forgetting.ts";
export type { Log, LogFormat } from "./format.ts";
export {
  type Harvester,
  type HarvesterSettings,
  harvester,
  harvesterSettings,
  type Source,
} from "./harvester.ts";
export {
  type Http,
  HttpError,
  type HttpMethod,
  type RouteHandler,
  type RouteOptions,
} from "./http.ts";
export {
  asNumber,
  asObject,
  asObjects,
  asText,
  type JsonObject,
  parseJson,
  textBlocks,
} from "./json.ts";
export {
  type Llm,
  LlmError,
  type LlmErrorCode,
  type LlmMessage,
  type LlmRequest,
  type LlmResult,
} from "./llm.ts";
export { findRecord, type StoredRecord } from "./lookup.ts";
export { type Machine, machine } from "./machine.ts";
export type { McpEndpoint } from "./mcp.ts";
export { withoutPrivate } from "./private.ts";
export { knownProjectOf, projectOf } from "./project.ts";
export type { Hit, Match, Ranked, Recall } from "./recall.ts";
export type { Redaction } from "./redaction.ts";
export type { Rule, RuleState } from "./rules.ts";
export { chooseProject } from "./scope.ts";
export { textArgument } from "./text-argument.ts";
export type { Embedded, Neighbour, Vectors } from "./vectors.ts";
export { type WholeFile, wholeLog } from "./whole-log.ts";
export { fold, isFiller, pairsOf, stemOf, UNSPACED, WORD, wordsOf } from "./words.ts";

import { basename } from "node:path";
import { BrainError, toTimestamp } from "brain";
import {
  asNumber,
  asObject,
  asText,
  type JsonObject,
  parseJson,
  stableId,
  type WholeFile,
} from "brain/kit";
import { idPrefix } from "./runs.ts";
import type { Run, Score } from "./scores.ts";

// Python writes these bare, which is not JSON.
const NOT_FINITE = /(?<=[:,[\s])(?:NaN|-?Infinity)(?=[,\]}\r\n])/g;
const NOT_A_SCORE = /^(samples|sample_len|sample_count)(,|$)|_stderr(,|$)/;
const LOWER_IS_BETTER = /perplexity|bits_per_byte|brier|^(ppl|ter|wer|cer|loss)$/;

/** The arguments can hold keys, so only those that name the model are read. */
function modelOf(data: JsonObject): string {
  const config = asObject(data.config);
  const pairs = asText(config.model_args)?.split(",") ?? [];
  const args: JsonObject = {
    ...Object.fromEntries(pairs.map((pair) => pair.trim().split("="))),
    ...asObject(config.model_args),
  };
  const names = [
    data.model_name,
    args.peft,
    args.pretrained,
    args.model,
    args.engine,
    config.model,
  ];
  return names.map(asText).find(Boolean) ?? "unknown";
}

function scoresOf(data: JsonObject, task: string): Score[] {
  const ofTask = (key: string): unknown => asObject(data[key])[task];
  const config = asObject(data.config);
  const values = asObject(ofTask("results"));
  return Object.entries(values).flatMap(([metric, given]) => {
    const value = asNumber(given);
    if (value === undefined || NOT_A_SCORE.test(metric)) return [];
    const name = metric.split(",", 1)[0] ?? metric;
    const direction = asObject(ofTask("higher_is_better"))[name];
    return {
      task,
      metric,
      value,
      stderr: asNumber(values[`${name}_stderr${metric.slice(name.length)}`]),
      higherIsBetter: typeof direction === "boolean" ? direction : !LOWER_IS_BETTER.test(name),
      shots: asNumber(ofTask("n-shot") ?? config.num_fewshot),
      version: asText(ofTask("versions")) ?? asNumber(ofTask("versions"))?.toString(),
      limit: asNumber(config.limit),
    };
  });
}

/** A file's name ends in the local time, with `-` for `:`. */
function timeInName(path: string): number | undefined {
  const [, day, time] = /(\d{4}-\d\d-\d\d)T(\d\d-\d\d-\d\d)/.exec(basename(path)) ?? [];
  return toTimestamp(`${day}T${time?.replaceAll("-", ":")}`);
}

/** The run in a file, unless it is some other JSON. */
export async function readResults(file: WholeFile): Promise<Run | undefined> {
  const text = await file.text();
  if (!text.includes('"results"')) return undefined;
  const parsed = parseJson(text) ?? parseJson(text.replace(NOT_FINITE, "null"));
  if (parsed === undefined) throw new BrainError("the file is not valid JSON");
  const data = asObject(parsed);
  if (!data.config && !data.versions && !data.model_name) return undefined;
  const scores = Object.keys(asObject(data.results)).flatMap((task) => scoresOf(data, task));
  if (scores.length === 0) return undefined;

  const model = modelOf(data);
  const time = toTimestamp(data.date) ?? timeInName(file.path);
  const id = idPrefix(model) + stableId(time, scores).slice(0, 16);
  return { id, model, timestamp: time ?? Math.round(Bun.file(file.path).lastModified), scores };
}

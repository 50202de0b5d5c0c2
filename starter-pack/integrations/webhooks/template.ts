import { basename } from "node:path";

const PATH = String.raw`[A-Za-z_][\w-]*(?:\.[\w-]+)*`;
/** `{a.b}` is a field, and `{{a.b}}` is the text `{a.b}`. */
const PLACEHOLDER = new RegExp(String.raw`\{(\{${PATH}\})\}|\{(${PATH})\}`, "g");
const ONE_FIELD = new RegExp(String.raw`^\{(${PATH})\}$`);
const INTERPRETER = /^((ba|da|z|k|fi)?sh|python[\d.]*|node|bun|perl|ruby|osascript|pwsh)$/;
const CODE_OPTION = /^(-[a-z]*[cep]|--eval|--command|-command)$/i;

export type Fields = (path: string) => unknown;

/** Looks a dotted path up in each of `sources` in turn. */
export function fieldsOf(...sources: unknown[]): Fields {
  const step = (value: unknown, key: string): unknown =>
    Object.hasOwn(Object(value), key) ? Reflect.get(Object(value), key) : undefined;
  return (path) =>
    sources.map((source) => path.split(".").reduce(step, source)).find((one) => one !== undefined);
}

export function hasField(template: string): boolean {
  return [...template.matchAll(PLACEHOLDER)].some(([, , path]) => path !== undefined);
}

/** One pass, so braces in a value stay text. A missing field gives nothing. */
export function fill(template: string, fields: Fields, encode = (text: string) => text): string {
  return template.replace(PLACEHOLDER, (_, literal: string | undefined, path: string) => {
    if (literal) return literal;
    const value = fields(path) ?? "";
    return encode(typeof value === "string" ? value : JSON.stringify(value));
  });
}

/** Fills the strings of a JSON value. One that is a single field keeps that field's type. */
export function fillJson(template: unknown, fields: Fields): unknown {
  if (typeof template === "string") {
    const path = ONE_FIELD.exec(template)?.[1];
    return path ? (fields(path) ?? null) : fill(template, fields);
  }
  if (Array.isArray(template)) return template.map((item) => fillJson(item, fields));
  if (typeof template !== "object" || template === null) return template;
  const entries = Object.entries(template).map(([key, item]) => [key, fillJson(item, fields)]);
  return Object.fromEntries(entries);
}

/** A value that would read as an option, or as a file of options, gets a space before it. */
export function fillArgument(template: string, fields: Fields): string {
  const filled = fill(template, fields).replaceAll("\0", "");
  return /^[-+@]/.test(filled) && template.startsWith("{") ? ` ${filled}` : filled;
}

/** Why a command line would let a payload choose what runs, if it would. */
export function argumentProblem([program = "", ...args]: string[]): string | undefined {
  if (hasField(program)) return "the program cannot be a template";
  const option = args.find((arg) => arg.startsWith("-") && hasField(arg.replace(/=.*/s, "")));
  if (option) return `in "${option}" a field could choose the option; write --name={field}`;
  const isCode = (arg: string, index: number): boolean =>
    hasField(arg) && CODE_OPTION.test(args[index - 1] ?? "");
  if (INTERPRETER.test(basename(program)) && args.some(isCode)) {
    return `${program} would run a field as code; pass it as a further argument or on stdin`;
  }
  return undefined;
}

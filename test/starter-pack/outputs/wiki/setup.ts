import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { testBrain } from "../../../support/brain.ts";
import { turn } from "../../../support/files.ts";

export const march = (day, hour = 12) => new Date(2026, 2, day, hour).getTime();

export const said = (id, day, prompt, response, fields = {}) =>
  turn(id, { timestamp: march(day), prompt, response, project: "shop", sessionId: id, ...fields });

export const memory = (id, kind, content, fields = {}) => {
  return { id, kind, content, layer: "deep", source: "test", timestamp: march(1), ...fields };
};

export const HISTORY = [
  said(
    "hook",
    1,
    "Why does the Stripe webhook time out?",
    "It sends mail inline. Queue the mail.",
    {
      metadata: { tags: ["payments"], cwd: "/code/shop", files: ["/code/shop/src/hook.ts"] },
    },
  ),
  said("queue", 1, "Let's go with Zanzibar for the job queue.", "Zanzibar is installed.", {
    timestamp: march(1, 14),
  }),
  said("coupon", 2, "Add coupon codes to the checkout", "Coupons now expire after thirty days.", {
    metadata: { tags: ["payments"] },
  }),
  said("keytab", 3, "Rotate the kerberos keytab", "Run:\n```sh\nkadmin ktadd host/web\n```", {
    project: "infra",
  }),
];

/** An `llm` service that answers with what `script` returns, and keeps the requests. */
export function scriptedModel(script) {
  const requests = [];
  const factory = (brain) =>
    brain.provide("llm", {
      configured: true,
      async completeStructured(request) {
        requests.push(request);
        return { value: request.schema.parse(await script(request)), model: "scripted" };
      },
    });
  return { name: "scripted", factory, requests };
}

export async function wiki({ model, settings = {}, history = HISTORY, extensions = [] } = {}) {
  const kernel = await testBrain({
    extensions: ["recall", "wiki", ...extensions, ...(model ? [model] : [])],
    settings: { wiki: settings },
  });
  await kernel.brain.ingest(history);
  const root = settings.folder ?? join(kernel.home, "wiki");
  const read = (file) => readFileSync(join(root, file), "utf8");
  const write = (file, text) => writeFileSync(join(root, file), text);
  const files = () =>
    readdirSync(root, { recursive: true })
      .filter((file) => statSync(join(root, file)).isFile())
      .sort();
  async function json(...argv) {
    const { code, stdout, stderr } = await kernel.run([...argv, "--json"]);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  return {
    ...kernel,
    root,
    read,
    write,
    files,
    json,
    edit: (file, change) => write(file, change(read(file))),
    compile: (...flags) => json("wiki", "compile", ...flags),
    /** Every name and every text in the vault. */
    everything: () =>
      files()
        .map((file) => `${file}\n${read(file)}`)
        .join("\n"),
  };
}

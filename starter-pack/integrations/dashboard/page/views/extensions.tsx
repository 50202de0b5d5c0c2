import type { ExtensionInfo } from "brain";
import type { VNode } from "preact";
import { amount, count, duration } from "../format.ts";
import { useLoad } from "../load.ts";
import { Card, Page, Table } from "../parts/basics.tsx";
import { Await } from "../parts/states.tsx";
import { Feed } from "./feed.tsx";

const POLL_MS = 5000;
const TONES = { active: "good", disabled: "", waiting: "warn", failed: "bad", quarantined: "bad" };

function cellsOf(extension: ExtensionInfo): (VNode | string)[] {
  const { name, origin, description, state, error, calls, errors, p95Ms } = extension;
  return [
    <>
      <strong>{name}</strong> {origin === "user" && <span class="badge accent">yours</span>}
      <p class="muted">{description}</p>
      {error && <p class="problem">{error}</p>}
    </>,
    <span key="state" class={`badge ${TONES[state]}`}>
      {state}
    </span>,
    amount(calls),
    errors > 0 ? <strong class="bad">{amount(errors)}</strong> : "0",
    calls > 0 ? duration(p95Ms) : "–",
  ];
}

/** What needs attention comes first, then the person's own. */
const rank = ({ error, errors, origin }: ExtensionInfo): number =>
  error ? 0 : errors > 0 ? 1 : origin === "user" ? 2 : 3;

function Lists({ all }: { all: ExtensionInfo[] }): VNode {
  const enabled = all.filter(({ state }) => state !== "disabled").sort((a, b) => rank(a) - rank(b));
  const off = all.filter(({ state }) => state === "disabled");
  return (
    <>
      <Table
        columns={["Extension", "State", "Calls", "Errors", "p95"]}
        rows={enabled.map((extension) => ({ key: extension.name, cells: cellsOf(extension) }))}
      />
      {off.length > 0 && (
        <details class="off">
          <summary>{count(off.length, "is off", "are off")}</summary>
          <p class="muted">
            Turn one on from your terminal: <code>brain ext enable NAME</code>
          </p>
          <ul class="lines">
            {off.map(({ name, description }) => (
              <li key={name}>
                <strong>{name}</strong> <span class="muted">{description}</span>
              </li>
            ))}
          </ul>
        </details>
      )}
    </>
  );
}

export function Extensions(): VNode {
  const loaded = useLoad<ExtensionInfo[]>("/v1/extensions", undefined, POLL_MS);
  return (
    <Page title="Extensions" about="All that brain does is an extension. Save one, and it reloads.">
      <div class="beside">
        <Card title="Enabled">
          <Await loaded={loaded}>{(all) => <Lists all={all} />}</Await>
        </Card>
        <Feed />
      </div>
    </Page>
  );
}

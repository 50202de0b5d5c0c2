import { count, printable, table } from "brain";
import { periodOf } from "brain/kit";
import type { Check } from "./check.ts";
import { type Budget, type Ledger, type Spending, startOfToday } from "./ledger.ts";

export interface Usage {
  since: number;
  until: number;
  /** Today's, whatever the period. */
  budget: Budget;
  spending: Spending[];
}

export function usageOf(ledger: Ledger, flags: { since?: string; until?: string }): Usage {
  const period = periodOf(flags);
  const { since = flags.until === undefined ? startOfToday() : 0, until = period.now } = period;
  return { since, until, budget: ledger.budget(), spending: ledger.spending(since, until) };
}

function formatBudget({ used, left }: Budget): string {
  return `Today: ${count(used, "token")} used, ${count(left, "token")} left.`;
}

export function formatUsage({ budget, spending }: Usage): string {
  if (spending.length === 0) return `No requests in this period.\n${formatBudget(budget)}`;
  const rows = spending.map((row) => [
    row.extension,
    row.provider,
    row.model,
    row.requests,
    row.failed,
    row.inputTokens,
    row.outputTokens,
  ]);
  const heading = ["EXTENSION", "PROVIDER", "MODEL", "REQUESTS", "FAILED", "INPUT", "OUTPUT"];
  const lines = [table([heading, ...rows]), "", formatBudget(budget)];
  const estimated = spending.reduce((sum, row) => sum + row.estimatedTokens, 0);
  if (estimated > 0) {
    lines.push(
      `${count(estimated, "token")} in the table are a worst case: no server counted them.`,
    );
  }
  return lines.join("\n");
}

export function formatCheck({ providers, problems, budget }: Check): string {
  const working = providers.filter(({ ok }) => ok).map(({ name, detail }) => `${name}: ${detail}`);
  return printable([...working, ...problems, formatBudget(budget)].join("\n"));
}

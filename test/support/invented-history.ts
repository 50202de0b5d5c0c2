/** A made-up quarter of a year with three projects, for looking at the dashboard. */
const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const TOOLS = ["claude-code", "claude-code", "claude-code", "codex", "codex", "cursor", "opencode"];

const WORK = [
  [
    "storefront",
    "src/cart/total.ts",
    "The cart total is off by a cent with two coupons",
    "Each coupon rounded by itself. The TypeScript now sums in cents and rounds once.",
  ],
  [
    "storefront",
    "src/checkout/Form.tsx",
    "Checkout throws a TypeError when the address is empty",
    "The React form read `address.zip` before it had loaded. It now waits for the profile.",
  ],
  [
    "storefront",
    "db/orders.sql",
    "The order history page takes four seconds",
    "Postgres scanned all orders. It now has an index on `(customer_id, created_at)`.",
  ],
  [
    "billing",
    "billing/invoice.py",
    "Invoices for December carry next year's number",
    "The Python code took the ISO week's year. It now uses the calendar year.",
  ],
  [
    "billing",
    "billing/retry.py",
    "A failed payment is charged twice after a TimeoutError",
    "The retry made a new idempotency key. It now keeps the first, and pytest covers it.",
  ],
  [
    "billing",
    "db/refunds.sql",
    "Add a reason to refunds",
    "The column is nullable, so Postgres adds it without rewriting the table.",
  ],
  [
    "infra",
    "compose.yaml",
    "The API gets ECONNREFUSED when Docker starts cold",
    "It started before Postgres was ready. It now depends on the health check.",
  ],
  [
    "infra",
    "deploy/release.sh",
    "Does the schema change before or after the deploy?",
    "Before, as long as the old code can live with it. Drop columns one release later.",
  ],
  [
    "infra",
    "deploy/cache.tf",
    "Redis evicts sessions every night at two",
    "The report job filled it. Terraform now gives reports a cache of their own.",
  ],
];

const SAID = [
  ["storefront", "Always use pnpm, never npm."],
  ["storefront", "From now on, keep money in whole cents."],
  [
    "billing",
    "Never edit a migration that has been released. Add one.",
    "Understood. The fix is now in 0042.",
  ],
  ["billing", "Why did the migration hang on staging?", "An idle session held a lock on invoices."],
  [
    "infra",
    "Two pods ran the same migration at once",
    "The runner now takes an advisory lock first.",
  ],
  ["storefront", "Can we roll the coupon migration back?", "Yes, until the backfill has run."],
  ["billing", "Always use pnpm, never npm."],
  ["infra", "I prefer short commit messages."],
  ["infra", "Don't use latest tags for images."],
];

const FEATURED = [
  [
    "The migration that indexes orders locks the table and checkout times out. How do we ship it safely?",
    `A plain \`CREATE INDEX\` blocks writes until it ends. Build it **concurrently**, outside a transaction:

\`\`\`sql
-- Give up quickly instead of queueing behind checkout.
SET lock_timeout = '2s';
CREATE INDEX CONCURRENTLY orders_by_customer
  ON orders (customer_id, created_at DESC);
\`\`\`

| On staging | Takes | Writes blocked |
|---|--:|--:|
| Plain | 48 s | 48 s |
| Concurrently | 71 s | none |

If it fails, it leaves an invalid index. Drop that before you try again.`,
  ],
  [
    "That worked. Make the runner skip the transaction for such files.",
    `Done. The runner now looks at each file first:

\`\`\`ts
const alone = sql.includes("CONCURRENTLY");
await (alone ? db.query(sql) : db.transaction((tx) => tx.query(sql)));
\`\`\`

1. All 14 files still apply to an empty database.
2. A failure names its file and line.`,
  ],
];

export function inventedHistory(now = Date.now()) {
  const turns = [];
  function add(fields, file) {
    const metadata = { files: file ? [file] : [] };
    const id = `invented-${turns.length}`;
    turns.push({ id, sessionId: id, source: "claude-code", ...fields, metadata });
  }

  for (let back = 90; back > 0; back--) {
    const isWeekend = new Date(now - back * DAY).getDay() % 6 === 0;
    const busy = isWeekend ? back % 3 : 4 + ((back * 7) % 9);
    for (let at = 0; at < busy; at++) {
      const [project, file, prompt, response] = WORK[(back + at * 2) % WORK.length];
      const source = TOOLS[(back * 3 + at * at) % TOOLS.length];
      add({ source, project, prompt, response, timestamp: now - back * DAY - at * 60_000 }, file);
    }
  }
  SAID.forEach(([project, prompt, response = "Understood."], at) => {
    const source = TOOLS[at % TOOLS.length];
    add({ source, project, prompt, response, timestamp: now - (at + 2) * DAY });
  });
  FEATURED.forEach(([prompt, response], at) => {
    const timestamp = now - 2 * HOUR + at * 600_000;
    add(
      { sessionId: "featured", project: "storefront", prompt, response, timestamp },
      "db/orders.sql",
    );
  });
  return turns;
}

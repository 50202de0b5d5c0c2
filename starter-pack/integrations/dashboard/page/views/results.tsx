import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { Rows } from "../../shapes.ts";
import { count } from "../format.ts";
import { useLoad } from "../load.ts";
import { Origin } from "../parts/basics.tsx";
import { wrapMatches } from "../parts/code.tsx";
import { Await, Empty } from "../parts/states.tsx";
import { href, type Params } from "../route.ts";
import { boundsOf } from "./filters.tsx";

const PAGE = 30;
const MOST = 990;

function highlight(text: string, query: string): ComponentChildren {
  const words = query.match(/[\p{L}\p{N}]{3,}|[^\p{ASCII}\P{L}]+/gu);
  if (!words) return text;
  const stems = words.map((word) => word.replace(/(?<=.{4})(ing|ed|es|s)$/, ""));
  const pattern = new RegExp(`(?<![a-z])(?:${stems.join("|")})[a-z]*`, "giu");
  return wrapMatches(text, pattern, ([found]) => <mark>{found}</mark>);
}

function summary({ rows, query, more }: Rows): string {
  if (!query.trim()) return "Newest first";
  return `${more ? "The best " : ""}${count(rows.length, "result")} for “${query.trim()}”`;
}

export function Results({ search, open }: { search: Params; open?: string }): VNode {
  const { q: query, period, project, source, kind, tag } = search;
  const address = href("search", search);
  const [longer, setLonger] = useState({ address, limit: PAGE });
  const limit = longer.address === address ? longer.limit : PAGE;
  const filter = { project, source, kind, tag, ...boundsOf(period) };
  const found = useLoad<Rows>("search", { query, limit, ...filter });

  function nothing(): VNode {
    const isFiltered = Object.values(filter).some(Boolean);
    return (
      <Empty title="Nothing matches">
        {isFiltered ? (
          <a href={href("search", { q: query })}>Search without the filters</a>
        ) : (
          "Try other words, or fewer."
        )}
      </Empty>
    );
  }

  function list(page: Rows): VNode {
    return (
      <div key={page.query} class="results" aria-busy={found.loading}>
        <p class="caption" role="status">
          {summary(page)}
        </p>
        <ul>
          {page.rows.map((row) => (
            <li key={row.id}>
              <a
                class="result"
                href={href("search", { ...search, open: row.id })}
                aria-current={row.id === open}
              >
                <strong dir="auto">{highlight(row.title, page.query) || "(no prompt)"}</strong>
                <span class="snippet" dir="auto">
                  {highlight(row.snippet, page.query)}
                </span>
                <Origin of={row} />
              </a>
            </li>
          ))}
        </ul>
        {page.more && limit < MOST && (
          <button
            type="button"
            class="more"
            onClick={() => setLonger({ address, limit: limit + PAGE })}
          >
            Show more
          </button>
        )}
      </div>
    );
  }

  return <Await loaded={found}>{(page) => (page.rows.length > 0 ? list(page) : nothing())}</Await>;
}

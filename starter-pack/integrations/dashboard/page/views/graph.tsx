import type { VNode } from "preact";
import { commandPath } from "../api.ts";
import { useLoad } from "../load.ts";
import { hueOf } from "../overview.ts";
import { Card, Origin, Page } from "../parts/basics.tsx";
import { Icon } from "../parts/icon.tsx";
import { Await, Empty, Needs } from "../parts/states.tsx";
import { href, type Params } from "../route.ts";
import type { GraphData } from "./layout.ts";
import { KINDS, Picture } from "./picture.tsx";

/** The conversations behind the links of the chosen node, each once. */
function Evidence({ graph }: { graph: GraphData }): VNode | null {
  const all = graph.edges.flatMap(({ conversations = [] }) => conversations);
  const turns = [...new Map(all.map((turn) => [turn.interactionId, turn])).values()];
  if (turns.length === 0) return null;
  return (
    <Card title="Conversations behind these links">
      <ul class="lines">
        {turns.map((turn) => (
          <li key={turn.interactionId}>
            <a href={href("search", { open: turn.interactionId })}>
              {turn.prompt || "(no prompt)"}
            </a>
            <Origin of={turn} />
          </li>
        ))}
      </ul>
    </Card>
  );
}

function Drawing({ thing }: { thing?: string }): VNode {
  const limit = innerWidth < 700 ? 12 : thing ? 20 : 32;
  const loaded = useLoad<GraphData>(commandPath("graph"), { thing, limit });

  function draw(graph: GraphData): VNode {
    if (graph.nodes.length === 0) {
      return (
        <Empty title="Nothing is linked yet">
          Projects, files, errors and rules are linked as they come up in your conversations.
        </Empty>
      );
    }
    const middle = graph.nodes.find(({ id }) => id === graph.match);
    const kinds = [...new Set(graph.nodes.map(({ kind }) => kind))];
    return (
      <>
        <Card title={middle ? `Around ${middle.name}` : "The strongest links"}>
          <Picture key={graph.match} graph={graph} />
          <p class="meta legend">
            {kinds.map((kind) => (
              <span key={kind} class={hueOf(kind, KINDS)}>
                <span class="dot" /> {kind}
              </span>
            ))}
          </p>
        </Card>
        <Evidence graph={graph} />
      </>
    );
  }

  return <Await loaded={loaded}>{draw}</Await>;
}

export function Graph({ params: { thing } }: { params: Params }): VNode {
  const tools = (
    <form
      class="actions"
      onSubmit={(event) => {
        event.preventDefault();
        const typed = String(new FormData(event.currentTarget).get("thing")).trim();
        location.assign(href("graph", { thing: typed }));
      }}
    >
      {thing && (
        <a class="button" href={href("graph")}>
          <Icon name="back" /> All
        </a>
      )}
      <input
        key={thing}
        name="thing"
        type="search"
        aria-label="Find in the graph"
        placeholder="Find a project, file or error"
      />
    </form>
  );
  return (
    <Needs command="graph" extension="graph">
      <Page title="Graph" about="What comes up together. Choose a node to see why." tools={tools}>
        <Drawing thing={thing} />
      </Page>
    </Needs>
  );
}

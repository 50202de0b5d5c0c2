import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { shorten } from "../format.ts";
import { hueOf } from "../overview.ts";
import { href } from "../route.ts";
import { type GraphData, type GraphNode, layOut } from "./layout.ts";

export const KINDS = ["project", "tag", "file", "rule", "error"];
const LABEL_LENGTH = 20;

function labelOf({ kind, name }: GraphNode): string {
  return shorten(kind === "file" ? name.slice(name.lastIndexOf("/") + 1) : name, LABEL_LENGTH);
}

export function Picture({ graph }: { graph: GraphData }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [{ width, height }, setSize] = useState({ width: 0, height: 0 });
  const [pointed, setPointed] = useState<string>();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setSize(entry.contentRect));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);

  const nodes = useMemo(() => (width ? layOut(graph, width, height) : []), [graph, width, height]);
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const heaviest = Math.max(...graph.edges.map(({ weight }) => weight), Number.MIN_VALUE);
  const touching = graph.edges.filter(({ from, to }) => from === pointed || to === pointed);
  const near = new Set([pointed, ...touching.flatMap(({ from, to }) => [from, to])]);

  return (
    <div ref={frame} class={pointed && byId.has(pointed) ? "picture pointed" : "picture"}>
      <svg>
        <title>Related things. Each is a link that puts it in the middle.</title>
        {graph.edges.map((edge) => {
          const [from, to] = [byId.get(edge.from), byId.get(edge.to)];
          return (
            from &&
            to && (
              <line
                key={`${edge.from} ${edge.to}`}
                class={touching.includes(edge) ? "near" : undefined}
                {...{ x1: from.x, y1: from.y, x2: to.x, y2: to.y }}
                stroke-width={0.75 + 3 * Math.sqrt(edge.weight / heaviest)}
              />
            )
          );
        })}
        {nodes.map((node) => (
          <a
            key={node.id}
            href={href("graph", { thing: node.id })}
            class={`node ${hueOf(node.kind, KINDS)} ${near.has(node.id) ? "near" : ""}`}
            onPointerEnter={() => setPointed(node.id)}
            onPointerLeave={() => setPointed(undefined)}
            onFocus={() => setPointed(node.id)}
            onBlur={() => setPointed(undefined)}
          >
            <title>{`${node.kind}: ${node.name}`}</title>
            <circle cx={node.x} cy={node.y} r={node.radius} />
            <text x={node.x} y={node.y + node.radius + 14}>
              {labelOf(node)}
            </text>
          </a>
        ))}
      </svg>
    </div>
  );
}

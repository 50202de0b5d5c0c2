import {
  forceCollide,
  forceLink,
  forceManyBody,
  forceSimulation,
  forceX,
  forceY,
  type SimulationNodeDatum,
} from "d3-force";

export interface GraphNode {
  id: string;
  kind: string;
  name: string;
  weight: number;
}

export interface GraphEdge {
  from: string;
  to: string;
  weight: number;
  conversations?: { interactionId: string; source: string; timestamp: number; prompt: string }[];
}

/** The result of `brain graph --json`. */
export interface GraphData {
  match?: string;
  nodes: GraphNode[];
  edges: GraphEdge[];
}

export type PlacedNode = GraphNode & SimulationNodeDatum & { x: number; y: number; radius: number };

const STEPS = 300;
/** Room for a label at the edges. */
const MARGIN = { x: 64, y: 40 };

/** Settles the nodes before they are drawn. The same graph always gives the same picture. */
export function layOut({ nodes, edges }: GraphData, width: number, height: number): PlacedNode[] {
  const heaviest = Math.max(...nodes.map(({ weight }) => weight), Number.MIN_VALUE);
  // d3 gives a first place to nodes that have none.
  const placed: PlacedNode[] = nodes.map((node) => ({
    ...node,
    x: Number.NaN,
    y: Number.NaN,
    radius: 5 + 13 * Math.sqrt(node.weight / heaviest),
  }));
  const links = edges.map(({ from, to }) => ({ source: from, target: to }));
  const spacing = Math.min(Math.sqrt((width * height) / nodes.length), 160);
  const simulation = forceSimulation(placed)
    .force(
      "links",
      forceLink<PlacedNode, (typeof links)[number]>(links)
        .id(({ id }) => id)
        .distance(spacing),
    )
    .force("apart", forceManyBody().strength(-4 * spacing))
    .force("x", forceX().strength((0.1 * height) / width))
    .force("y", forceY().strength((0.1 * width) / height))
    .stop()
    .tick(STEPS);
  // Only now: nodes that cannot pass through each other stay tangled.
  simulation
    .force("labels", forceCollide(spacing * 0.4))
    .alpha(0.3)
    .tick(STEPS);

  for (const [axis, size] of [
    ["x", width],
    ["y", height],
  ] as const) {
    const places = placed.map((node) => node[axis]);
    const [low, high] = [Math.min(...places), Math.max(...places)];
    const scale = Math.min((size - 2 * MARGIN[axis]) / (high - low), 2);
    for (const node of placed) node[axis] = size / 2 + (node[axis] - (low + high) / 2) * scale;
  }
  return placed;
}

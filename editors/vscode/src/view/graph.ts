import { Graph, layout } from "@dagrejs/dagre";
import type { Conjunct, Support } from "../protocol";
import { html, linked, svg } from "./dom";

const NODE_HEIGHT = 28;
const LINE_HEIGHT = 14;
/** Below this, names cannot be read, so the graph scrolls instead. */
const SMALLEST_SCALE = 0.7;

interface Point {
  x: number;
  y: number;
}

interface Box extends Partial<Point> {
  width: number;
  height: number;
}

/** `user` needs `lemma` under each of `actions`. */
interface Arrow extends Box {
  user: string;
  lemma: string;
  actions: Support[];
  points?: Point[];
}

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text: string, size: number): number {
  if (!ruler) return text.length * size;
  ruler.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/** An unnamed conjunct goes by its whole text. */
function shorten(name: string): string {
  return name.length > 40 ? `${name.slice(0, 39)}…` : name;
}

function arrowsBetween(names: Set<string>, supports: Support[]): Arrow[] {
  const arrows = new Map<string, Arrow>();
  for (const support of supports.filter(({ conjunct }) => names.has(conjunct))) {
    const user = support.conjunct;
    for (const lemma of support.uses.filter((name) => name !== user && names.has(name))) {
      const key = JSON.stringify([user, lemma]);
      const arrow = arrows.get(key) ?? { user, lemma, actions: [], width: 0, height: 0 };
      arrow.actions.push(support);
      arrow.width = Math.max(arrow.width, textWidth(shorten(support.action), 11) + 6);
      arrow.height += LINE_HEIGHT;
      arrows.set(key, arrow);
    }
  }
  return [...arrows.values()];
}

function curve(points: Point[]): string {
  const commands = points.map(({ x, y }, index) => {
    const next = points[index + 1];
    if (index === 0) return `M${x},${y}`;
    return next ? `Q${x},${y} ${(x + next.x) / 2},${(y + next.y) / 2}` : `L${x},${y}`;
  });
  return commands.join(" ");
}

function drawArrow({ actions, points = [], x = 0, y = 0, height }: Arrow): SVGElement {
  const labels = actions.map(({ action, location }, line) => {
    const at = { x, y: y - height / 2 + (line + 0.5) * LINE_HEIGHT };
    return linked(svg("text", at, shorten(action)), location);
  });
  const path = svg("path", { d: curve(points), "marker-start": "url(#head)" });
  return svg("g", { class: "arrow" }, path, ...labels);
}

function drawNode(conjunct: Conjunct, { x = 0, y = 0, width, height }: Box): SVGElement {
  const node = svg(
    "g",
    { class: `node ${conjunct.role}${conjunct.broken ? " broken" : ""}` },
    svg("title", {}, conjunct.tla),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 5 }),
    svg("text", { x, y }, shorten(conjunct.name)),
  );
  return linked(node, conjunct.location);
}

/** The properties are on top, and each arrow points from a lemma to what it supports. */
export function drawGraph(conjuncts: Conjunct[], supports: Support[]): HTMLElement {
  const graph = new Graph();
  const size: Box & Record<string, number> = { width: 0, height: 0, nodesep: 18, ranksep: 36, marginx: 4, marginy: 4 };
  graph.setGraph(size);
  const nodes = conjuncts.map((conjunct) => {
    const box: Box = { width: textWidth(shorten(conjunct.name), 12) + 22, height: NODE_HEIGHT };
    graph.setNode(conjunct.name, box);
    return { conjunct, box };
  });
  const arrows = arrowsBetween(new Set(conjuncts.map(({ name }) => name)), supports);
  for (const arrow of arrows) graph.setEdge(arrow.user, arrow.lemma, Object.assign(arrow, { labelpos: "c" }));
  // Lemmas that support nothing yet wait in rows under the property, not in one long row beside it.
  const loose = conjuncts.filter(({ name, role }) => role === "lemma" && !graph.nodeEdges(name)?.length);
  loose.forEach(({ name }, index) => {
    const above = loose[index - 3] ?? conjuncts.find(({ role }) => role === "property");
    if (above) graph.setEdge(above.name, name, {});
  });
  layout(graph);

  const head = svg(
    "marker",
    { id: "head", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 7, markerHeight: 7, orient: "auto-start-reverse" },
    svg("path", { d: "M0,0 L8,4 L0,8 z" }),
  );
  const drawnArrows = arrows.map((arrow) => ({ arrow, element: drawArrow(arrow) }));
  const drawnNodes = nodes.map(({ conjunct: { name }, conjunct, box }) => {
    const element = drawNode(conjunct, box);
    const highlight = (on: boolean) => (): void => {
      for (const { arrow, element } of drawnArrows) {
        element.classList.toggle("faded", on && arrow.user !== name && arrow.lemma !== name);
      }
    };
    element.addEventListener("mouseenter", highlight(true));
    element.addEventListener("mouseleave", highlight(false));
    return element;
  });
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${size.width} ${size.height}`, "aria-label": "Which lemma supports which" },
    head,
    ...drawnArrows.map(({ element }) => element),
    ...drawnNodes,
  );
  picture.style.maxWidth = `${size.width}px`;
  picture.style.minWidth = `${size.width * SMALLEST_SCALE}px`;
  return html("div", "graph scrolls", picture);
}

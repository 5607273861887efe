import type { Conjunct, Support } from "../protocol";
import { activated, html, linked } from "./dom";

const SOURCES: Record<string, string | undefined> = {
  llm: "from the language model",
  user: "yours",
  bound: "a bound",
  exact: "blocks exact states",
};

function drawConjunct({ name, tla, role, source, broken, location }: Conjunct): HTMLElement {
  const remark = broken ? "fails" : role === "lemma" ? SOURCES[source ?? ""] : role;
  const title = linked(html("span", "name", name), location);
  const heading = html("div", "", title, html("span", "remark", remark ?? ""));
  return html("li", broken ? "broken" : "", heading, html("pre", "", tla === name ? "" : tla));
}

/** Those that fail, then the properties and outwards from them, so that a proof reads from the top. */
function inReadingOrder(conjuncts: Conjunct[], supports: Support[]): Conjunct[] {
  const first = [...conjuncts.filter(({ broken }) => broken), ...conjuncts.filter(({ role }) => role === "property")];
  const ordered = new Set(first);
  for (const { name } of ordered) {
    const uses = supports.filter(({ conjunct }) => conjunct === name).flatMap(({ uses }) => uses);
    for (const used of conjuncts) if (used.role !== "type" && uses.includes(used.name)) ordered.add(used);
  }
  return [...new Set([...ordered, ...conjuncts])];
}

export function drawConjuncts(conjuncts: Conjunct[]): HTMLElement {
  return html("ul", "conjuncts", ...conjuncts.map(drawConjunct));
}

/** For a proof too large to draw: each conjunct says what it needs and what needs it. */
export function drawLinkedConjuncts(conjuncts: Conjunct[], supports: Support[]): HTMLElement {
  const items = new Map(inReadingOrder(conjuncts, supports).map((one) => [one.name, drawConjunct(one)]));
  const types = new Set(conjuncts.filter(({ role }) => role === "type").map(({ name }) => name));
  const jump = (name: string): HTMLElement =>
    activated(html("span", "", name), () => {
      for (const [other, item] of items) item.classList.toggle("target", other === name);
      items.get(name)?.scrollIntoView({ block: "center" });
    });
  const addLine = (name: string, lead: (Node | string)[], names: string[]): void => {
    const others = [...new Set(names)].filter((other) => other !== name && items.has(other) && !types.has(other));
    const links = others.flatMap((other) => [", ", jump(other)]).slice(1);
    if (links.length > 0) items.get(name)?.append(html("div", "remark", ...lead, ...links));
  };
  for (const { conjunct, action, uses, location } of supports) {
    addLine(conjunct, ["Under ", linked(html("span", "", action), location), " it needs "], uses);
  }
  for (const name of [...items.keys()].filter((name) => !types.has(name))) {
    const users = supports.filter(({ uses }) => uses.includes(name)).map(({ conjunct }) => conjunct);
    addLine(name, ["It supports "], users);
  }
  return html("ul", "conjuncts", ...items.values());
}

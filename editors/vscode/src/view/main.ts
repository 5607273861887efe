import { type Report, STATUS_LABELS } from "../protocol";
import { drawConjuncts, drawLinkedConjuncts } from "./conjuncts";
import { html, send } from "./dom";
import { drawGraph } from "./graph";
import { drawRefinements } from "./refinement";
import { drawTrace } from "./trace";

/** With more, the arrows cannot be followed. */
const LARGEST_GRAPH = 12;

function button(label: string, kind: "cancel" | "repair"): HTMLElement {
  const element = html("button", "", label);
  element.addEventListener("click", () => {
    send({ kind });
  });
  return element;
}

function drawDetails({ status, notes, traces, implementations, conjuncts, supports }: Report): HTMLElement[] {
  const parts = [...notes.map((note) => html("p", "note", note)), ...traces.map(drawTrace)];
  parts.push(...drawRefinements(implementations));
  const shown = conjuncts.filter(({ role, broken }) => role !== "type" || broken);
  const isLarge = shown.length > LARGEST_GRAPH;
  if (!isLarge && shown.length > 0 && (status === "running" || supports.length > 0)) {
    const legend = "An arrow points from a lemma to what needs it, under the actions on the arrow.";
    parts.push(html("h2", "", "Support"), drawGraph(shown, supports), html("p", "remark", legend));
  }
  if (conjuncts.length > 0) {
    const list = isLarge ? drawLinkedConjuncts(conjuncts, supports) : drawConjuncts(conjuncts);
    parts.push(html("h2", "", "Conjuncts"), list);
  }
  return parts;
}

// The buttons stay in place while reports stream in, so that a click on one is never lost.
const badge = html("span", "");
const summary = html("span", "summary");
const cancel = button("Cancel", "cancel");
const repair = button("Repair", "repair");
const details = html("main", "");
let drawn = "";

function draw(report: Report | null): void {
  badge.hidden = !report;
  badge.className = `badge ${report?.outdated ? "" : (report?.status ?? "")}`;
  badge.textContent = report && (report.outdated ? "Out of date" : STATUS_LABELS[report.status]);
  summary.textContent =
    report?.summary ?? "Put the cursor on a safety property and choose “Synthesize invariant”.";
  cancel.hidden = report?.status !== "running";
  repair.hidden = report?.status !== "not-inductive" || report.outdated;

  const content = JSON.stringify([
    cancel.hidden,
    report?.notes,
    report?.traces,
    report?.implementations,
    report?.conjuncts,
    report?.supports,
  ]);
  if (content === drawn) return;
  drawn = content;
  const scrolled = Array.from(details.querySelectorAll(".scrolls"), (box) => box.scrollLeft);
  details.replaceChildren(...(report ? drawDetails(report) : []));
  details.querySelectorAll(".scrolls").forEach((box, index) => (box.scrollLeft = scrolled[index] ?? 0));
}

let latest: Report | null = null;
let frame = 0;
window.addEventListener("message", (event: MessageEvent<Report | null>) => {
  latest = event.data;
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(() => {
    draw(latest);
  });
});
document.body.append(html("header", "", badge, summary, cancel, repair), details);
draw(null);
send({ kind: "ready" });

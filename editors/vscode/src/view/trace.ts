import type { Trace } from "../protocol";
import { html, linked } from "./dom";

/** A larger table cannot be read beside an editor, so the trace becomes a list. */
const [TABLE_COLUMNS, TABLE_ROWS] = [6, 15];

/** One outermost entry of a value, with the brackets or the separator around it. */
interface Entry {
  before: string;
  text: string;
  after: string;
}

/** Splits a value, so that changes can be marked one by one and lines break between entries. */
function entries(value: string): Entry[] {
  let entry = { before: "", text: "", after: "" };
  const all = [entry];
  let depth = 0;
  for (const token of value.match(/"(?:\\.|[^"\\])*"|<<|>>|, | @@ |./gs) ?? []) {
    const opens = ["(", "[", "{", "<<"].includes(token);
    const closes = [")", "]", "}", ">>"].includes(token);
    depth += Number(opens) - Number(closes);
    if (opens && depth === 1) {
      entry.before += token;
    } else if (closes && depth === 0) {
      entry.after += token;
    } else if (depth === 1 && [", ", " @@ "].includes(token)) {
      entry.after += token.trimEnd();
      entry = { before: "", text: "", after: "" };
      all.push(entry);
    } else {
      entry.text += token;
    }
  }
  return all;
}

function drawValue(tag: string, value: string, earlier: string | undefined): HTMLElement {
  const changed = earlier !== undefined && earlier !== value;
  const old = entries(earlier ?? "").map(({ text }) => text);
  const isSequence = value.startsWith("<<");
  const parts = entries(value).flatMap(({ before, text, after }, index) => {
    const isNew = changed && text !== "" && (isSequence ? old[index] !== text : !old.includes(text));
    return [html("span", "entry", before, isNew ? html("mark", "", text) : text, after), " "];
  });
  return html(tag, changed ? "changed" : earlier === undefined ? "" : "same", ...parts);
}

function stepLabel({ action, location }: Trace["steps"][number], index: number): HTMLElement[] {
  return [html("span", "number", `${index}`), linked(html("span", "", action), location)];
}

function drawTable({ variables, steps }: Trace): HTMLElement {
  const head = html("tr", "", ...["Step", ...variables].map((name) => html("th", "", name)));
  const rows = steps.map((step, index) =>
    html(
      "tr",
      "",
      html("th", "", ...stepLabel(step, index)),
      ...step.values.map((value, column) => drawValue("td", value, steps[index - 1]?.values[column])),
    ),
  );
  return html("div", "scrolls", html("table", "", html("thead", "", head), html("tbody", "", ...rows)));
}

/** Each step shows what it changes, and unfolds to the rest of its state. */
function drawSteps({ variables, steps }: Trace): HTMLElement {
  const items = steps.map((step, index) => {
    const [changed, same] = [html("dl", ""), html("dl", "")];
    step.values.forEach((value, column) => {
      const earlier = steps[index - 1]?.values[column];
      const list = earlier === value ? same : changed;
      list.append(html("dt", "", variables[column] ?? ""), drawValue("dd", value, earlier));
    });
    const rest = html("details", "", html("summary", "remark", `${same.childElementCount / 2} unchanged`), same);
    return html("li", "", ...stepLabel(step, index), changed, same.hasChildNodes() ? rest : "");
  });
  return html("ol", "steps", ...items);
}

export function drawTrace(trace: Trace): HTMLElement {
  const fits = trace.variables.length <= TABLE_COLUMNS && trace.steps.length <= TABLE_ROWS;
  return html("section", "trace", html("h2", "", trace.title), fits ? drawTable(trace) : drawSteps(trace));
}

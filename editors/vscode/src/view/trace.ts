import type { Trace } from "../protocol";
import { html, linked } from "./dom";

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

function valueCell(value: string, earlier: string | undefined): HTMLElement {
  const changed = earlier !== undefined && earlier !== value;
  const old = entries(earlier ?? "").map(({ text }) => text);
  const isSequence = value.startsWith("<<");
  const parts = entries(value).flatMap(({ before, text, after }, index) => {
    const isNew = changed && text !== "" && (isSequence ? old[index] !== text : !old.includes(text));
    return [html("span", "entry", before, isNew ? html("mark", "", text) : text, after), " "];
  });
  return html("td", changed ? "changed" : earlier === undefined ? "" : "same", ...parts);
}

export function drawTrace({ title, variables, steps }: Trace): HTMLElement {
  const head = html("tr", "", ...["Step", ...variables].map((name) => html("th", "", name)));
  const rows = steps.map(({ action, location, values }, index) =>
    html(
      "tr",
      "",
      html("th", "", html("span", "number", `${index}`), linked(html("span", "", action), location)),
      ...values.map((value, column) => valueCell(value, steps[index - 1]?.values[column])),
    ),
  );
  const table = html("table", "", html("thead", "", head), html("tbody", "", ...rows));
  return html("section", "trace", html("h2", "", title), html("div", "scrolls", table));
}

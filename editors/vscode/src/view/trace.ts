import type { Trace } from "../protocol";
import { html, linked } from "./dom";

/** Splits a value before each of its outermost entries, so that changes can be marked one by one. */
function entries(value: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const token of value.match(/"(?:\\.|[^"\\])*"|<<|>>|, | @@ |./gs) ?? []) {
    if (["(", "[", "{", "<<"].includes(token)) depth += 1;
    if ([")", "]", "}", ">>"].includes(token)) depth -= 1;
    const separates = depth === 1 ? ["(", "[", "{", "<<", ", ", " @@ "].includes(token) : depth === 0;
    if (separates) parts.push(token, "");
    else parts.push((parts.pop() ?? "") + token);
  }
  return parts;
}

function valueCell(value: string, before: string | undefined): HTMLElement {
  const changed = before !== undefined && before !== value;
  const old = entries(before ?? "");
  const isSequence = value.startsWith("<<");
  const parts = entries(value).map((part, index) => {
    const isEntry = index % 2 === 0 && part !== "";
    if (!isEntry) return part;
    const isNew = changed && (isSequence ? old[index] !== part : !old.includes(part));
    return html(isNew ? "mark" : "span", "entry", part);
  });
  return html("td", changed ? "changed" : before === undefined ? "" : "same", ...parts);
}

export function drawTrace({ title, variables, steps }: Trace): HTMLElement {
  const head = html("tr", "", ...["Step", ...variables].map((name) => html("th", "", name)));
  const rows = steps.map(({ action, location, values }, index) =>
    html(
      "tr",
      "",
      html("th", "", html("span", "number", `${index + 1}`), linked(html("span", "", action), location)),
      ...values.map((value, column) => valueCell(value, steps[index - 1]?.values[column])),
    ),
  );
  const table = html("table", "", html("thead", "", head), html("tbody", "", ...rows));
  return html("section", "trace", html("h2", "", title), html("div", "scrolls", table));
}

import type { Implementation } from "../protocol";
import { html } from "./dom";

function drawRow(row: Implementation): HTMLElement {
  const meanings = [...row.implements, ...(row.stutters ? ["stutters"] : [])];
  return html("tr", "", html("th", "", row.action), html("td", "", meanings.join(", or ")));
}

/** For each refinement, a table of the abstract actions that each action implements. */
export function drawRefinements(rows: Implementation[]): HTMLElement[] {
  return [...new Set(rows.map(({ property }) => property))].map((name) => {
    const head = html("tr", "", html("th", "", "Action"), html("th", "", "Implements"));
    const body = rows.filter(({ property }) => property === name).map(drawRow);
    const table = html("table", "", html("thead", "", head), html("tbody", "", ...body));
    return html("section", "trace refinement", html("h2", "", name), html("div", "scrolls", table));
  });
}

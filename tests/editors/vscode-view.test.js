// The proof view alone, with a report the size of a real spec's, in a pane beside an editor.
import assert from "node:assert/strict";
import * as path from "node:path";
import { after, before, test } from "node:test";
import { launchBrowser, repository, screenshotPath } from "./common.js";

const THEME = `body {
  font: 13px sans-serif; --vscode-editor-font-family: monospace; --vscode-editor-background: white;
  --vscode-descriptionForeground: #616161; --vscode-textLink-foreground: #005fb8; --vscode-panel-border: #ddd;
  --vscode-editorWarning-foreground: #bf8803; --vscode-editorError-foreground: #e51400;
}`;
const range = (length) => Array.from({ length }, (_, index) => index);
const location = { uri: "file:///Spec.tla", range: {} };
const EMPTY = { summary: "A summary.", outdated: false, notes: [], traces: [], conjuncts: [], supports: [] };

let browser, page;

async function show(name, report, last) {
  await page.evaluate((data) => window.postMessage(data, "*"), { ...EMPTY, ...report });
  await page.getByText(last, { exact: true }).first().waitFor();
  const file = screenshotPath(`view-${name}`);
  if (file) await page.screenshot({ path: file });
  const overflows = () => [...document.querySelectorAll("html, main *")].some((box) => box.scrollWidth > innerWidth);
  assert.equal(await page.evaluate(overflows), false);
}

before(async () => {
  browser = await launchBrowser();
  page = await browser.newPage({ viewport: { width: 560, height: 800 } });
  await page.evaluate(() => (window.acquireVsCodeApi = () => ({ postMessage() {} })));
  await page.addStyleTag({ path: path.join(repository, "editors/vscode/media/view.css") });
  await page.addStyleTag({ content: THEME });
  await page.addScriptTag({ path: path.join(repository, "editors/vscode/dist/view.js") });
});

after(() => browser?.close());

test("Proof view: forty lemmas read from the property down, and link to each other", async () => {
  const name = (index) => (index === 0 ? "Safety" : `VoteImpliesTerm${index}`);
  const tla = String.raw`\A i, j \in Server : votedFor[i] = j /\ state[j] = "leader" => currentTerm[i] <= currentTerm[j]`;
  const conjunct = (index) => ({ name: name(index), tla, role: index ? "lemma" : "property", broken: false, location });
  const supports = range(41).flatMap((index) =>
    range(2).map((action) => {
      const uses = [3 * index + action + 1, 3 * index + 3, 40].filter((used) => used <= 40).map(name);
      return { conjunct: name(index), action: `HandleRequest${action}`, uses, location };
    }),
  );
  await show("lemmas", { status: "inductive", conjuncts: range(41).reverse().map(conjunct), supports }, name(40));
  const items = page.locator(".conjuncts li");
  assert.equal(await items.count(), 41);
  assert.match(await items.first().innerText(), /^Safety[^]*Under HandleRequest0 it needs VoteImpliesTerm1, /);

  await page.getByRole("link", { name: name(39), exact: true }).first().click();
  const target = page.locator(".target");
  assert.match(await target.innerText(), /^VoteImpliesTerm39[^]*It supports VoteImpliesTerm12$/);
  const { y } = await target.boundingBox();
  assert.ok(y > 0 && y < 800);
});

test("Proof view: thirty steps over fifteen variables show what each step changes", async () => {
  const value = (count) => `(${range(5).map((n) => `s${n} :> [term |-> ${n ? 0 : count}, log |-> <<>>]`).join(" @@ ")})`;
  const steps = range(31).map((index) => ({
    action: `Step${index}(s0)`,
    location,
    values: range(15).map((column) => value(Math.floor((index + column) / 15))),
  }));
  const variables = range(15).map((column) => `variable${column}`);
  await show("trace", { status: "unsafe", traces: [{ title: "Counterexample", variables, steps }] }, "Step30(s0)");
  const step = page.locator(".steps li").nth(2);
  assert.deepEqual(await step.locator("dt:visible").allInnerTexts(), ["variable13"]);
  assert.deepEqual(await step.locator("mark").allInnerTexts(), ["s0 :> [term |-> 1, log |-> <<>>]"]);
  await step.getByText("14 unchanged").click();
  assert.equal(await step.locator("dt:visible").count(), 15);
});

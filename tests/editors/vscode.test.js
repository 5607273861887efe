import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, afterEach, before } from "node:test";
import { Sandbox, eventually, step } from "./common.js";
import { VsCode } from "./vscode.js";

const [EDITOR, STATUS, HOVER] = [".editor-instance .view-lines", ".statusbar", ".monaco-hover:visible"];
const HINT = /"undone"\n\s*\\\* lemma: \w+ == \S/;
const MARKUP = "<img src=x onerror=alert(1)>";

const sandbox = new Sandbox();
const code = new VsCode(sandbox);
const node = (name) => code.proofView.locator(".node", { has: code.proofView.getByText(name, { exact: true }) });
const cursorIsOn = (text, start) =>
  code.sees(STATUS, new RegExp(`Ln ${text.split("\n").findIndex((line) => line.startsWith(start)) + 1},`));

before(async () => {
  sandbox.variant("Scripted");
  sandbox.variant("Unsafe", (spec) => spec.replace("tally = Node", "tally # {}"));
  sandbox.variant("Markup", (spec) => spec.replace("tally = Node", "tally # {}").replaceAll("idle", MARKUP));
  sandbox.write("trap.sh", `#!/bin/sh\ntouch ${sandbox.specs}/trapped\n`);
  const trap = path.join(sandbox.specs, "trap.sh");
  fs.chmodSync(trap, 0o755);
  const workspace = {
    "tla-induct": { serverPath: trap },
    "tla-induct.serverPath": trap,
    "tla-induct.llm": { provider: "command", command: trap },
    "tla-induct.llm.command": trap,
  };
  sandbox.write(".vscode/settings.json", JSON.stringify(workspace));
  code.configure({
    "tla-induct.proposers": ["llm"],
    "tla-induct.llm.provider": "command",
    "tla-induct.llm.command": sandbox.scriptedModel.command,
  });
  await code.start();
});

afterEach(() => code.screenshot("last"));

after(async () => {
  await code.stop();
  sandbox.remove();
});

step("VS Code: the code lens starts a run, and cancel ends it", async () => {
  await code.open("Scripted.tla");
  await code.find("Agreement ==");
  await code.page.locator(".codelens-decoration a", { hasText: "Synthesize invariant" }).click();
  await eventually(() => assert.ok(sandbox.has("waiting")));
  await code.sees(EDITOR, HINT);
  await code.proofView.getByRole("button", { name: "Cancel" }).click();
  await code.sees(STATUS, /Cancelled/);
  await eventually(async () => assert.doesNotMatch(await code.text(EDITOR), /lemma:/));
  assert.doesNotMatch(await code.save("Scripted.tla"), /tla-induct/);
  await code.screenshot("cancelled");
  fs.rmSync(path.join(sandbox.specs, "asked"));
});

step("VS Code: the workspace chose neither the server nor the model command", () => {
  assert.ok(sandbox.has("waiting") && !sandbox.has("trapped"));
});

step("VS Code: the code action streams hints, counts and the graph", async () => {
  await code.find("Agreement ==");
  await code.codeAction("Synthesize invariant");
  await code.sees(EDITOR, HINT);
  await code.sees(STATUS, /Frame \d+, [1-9]\d* clause/);
  await node("DoneIsDecided").waitFor();
  await code.screenshot("streaming");
});

step("VS Code: hover on a hint explains its clause", async () => {
  await code.page.locator(EDITOR).getByText("lemma:").first().hover({ position: { x: 30, y: 8 } });
  await code.sees(HOVER, /proposed by the language model, and was admitted to frame[^]*would break/);
  await code.screenshot("hover-streamed");
  await code.page.mouse.move(0, 0);
  sandbox.release();
  await code.sees(STATUS, /Inductive/);
  await eventually(async () => assert.match(await code.save("Scripted.tla"), /source: llm\nDoneIsDecided ==/));
});

let lemma;

step("VS Code: the built-in search inserts an invariant, and the graph links to it", async () => {
  code.configure({});
  await code.command("tla-induct: Restart Server");
  await code.open("Commit.tla");
  await code.find("Agreement ==");
  await code.codeAction("Synthesize invariant");
  await code.sees(STATUS, /Inductive/);
  const text = await eventually(async () => {
    const saved = await code.save("Commit.tla");
    assert.match(saved, /END tla-induct\n====\n$/);
    return saved;
  });
  [, lemma] = /source: search\n(\w+) ==/.exec(text);
  await code.proofView.locator(".arrow text", { hasText: "Apply" }).first().click();
  await cursorIsOn(text, "Apply(n) ==");
  await node(lemma).click();
  await cursorIsOn(text, `${lemma} ==`);
  await code.page.keyboard.press("Control+End");
  await code.sees(EDITOR, /AgreementInd ==.*inductive on Node = \{n1, n2, n3\}/);
  await code.command("Notifications: Clear All Notifications");
  await code.screenshot("inserted");
});

step("VS Code: hover explains a lemma, also after a restart", async () => {
  for (const reason of [/admitted to frame[^]*would break/, /Without it[^]*would break/]) {
    await code.find(`${lemma} ==`);
    await eventually(async () => {
      await code.page.keyboard.press("Escape");
      await code.command("Show or Focus Hover");
      await eventually(async () => assert.match(await code.text(HOVER), reason), 4000);
    });
    await code.screenshot("hover");
    await code.proofView.locator(".arrow text", { hasText: "Apply" }).first().waitFor();
    await code.command("tla-induct: Restart Server");
  }
});

step("VS Code: an edit breaks the invariant", async () => {
  await code.find("\\/ Undo(n)");
  await code.page.keyboard.press("End");
  await code.page.keyboard.type(" \\/ Recover(n)");
  await code.sees(STATUS, /Not inductive/);
  await code.proofView.getByText(/is not preserved by Recover\(n\d\)/).first().waitFor();
  await code.proofView.locator(".node.broken").first().waitFor();
  await code.page.keyboard.press("Alt+F8");
  await code.sees(".marker-widget", /is not preserved by Recover[^]*acks = /);
  await code.screenshot("broken");
});

step("VS Code: repair replaces the block", async () => {
  await code.codeAction("Repair invariant");
  await code.proofView.locator(".badge.inductive").waitFor();
  await code.proofView.locator(".arrow text", { hasText: "Recover" }).first().waitFor();
  await code.page.keyboard.press("Control+End");
  await code.sees(EDITOR, /AgreementInd ==\s*inductive on/);
  assert.equal((await code.save("Commit.tla")).match(/BEGIN tla-induct/g).length, 1);
  await code.screenshot("repaired");
});

step("VS Code: a TLAPS proof is written for the text on the screen, and opened", async () => {
  await code.command("View: Focus First Editor Group");
  await code.page.keyboard.type("\\* not saved");
  await code.page.locator(".tab.dirty").waitFor();
  await code.page.locator(".codelens-decoration a", { hasText: "Generate TLAPS proof" }).click();
  await code.page.locator(".tab.active", { hasText: "Commit_AgreementInd_proof.tla" }).waitFor();
  assert.match(sandbox.read("Commit_AgreementInd_proof.tla"), /THEOREM/);
  assert.match(sandbox.read("Commit.tla"), /not saved/);
  await code.proofView.getByText(/is unchecked|tlapm proved/).first().waitFor();
  await code.screenshot("proof");
});

step("VS Code: a theorem gets its invariant and its proof", async () => {
  sandbox.withTheorem("Claimed");
  await code.open("Claimed.tla");
  await code.find("THEOREM Safety");
  await code.codeAction("Prove theorem");
  await eventually(async () => assert.match(await code.save("Claimed.tla"), /AgreementInd ==[^]*THEOREM Safety[^]*PTL/));
});

step("VS Code: an unsafe spec shows a table of states with the changes marked", async () => {
  await code.open("Unsafe.tla");
  await code.command("tla-induct: Synthesize Invariant");
  await code.sees(STATUS, /Unsafe/);
  const row = code.proofView.locator("tr", { hasText: 'Decide("commit")' });
  await row.waitFor();
  assert.deepEqual(await row.locator("mark").allInnerTexts(), ['"commit"']);
  await code.find("Agreement ==");
  await code.page.locator(".squiggly-error").waitFor({ state: "attached" });
  await code.screenshot("unsafe");
  await row.getByRole("link").click();
  await cursorIsOn(sandbox.read("Unsafe.tla"), "Decide(d) ==");
});

step("VS Code: a refinement is proved, and the view says what each action implements", async () => {
  await code.open("Journal.tla");
  await code.find("IsStore ==");
  await code.page.locator(".codelens-decoration a", { hasText: "Synthesize invariant" }).click();
  await code.proofView.locator(".refinement tr", { hasText: /Begin\s*Abstract!Put, or stutters/ }).waitFor();
  await eventually(async () => assert.match(await code.save("Journal.tla"), /IsStoreInd for IsStore/));
  await code.screenshot("refinement");
});

step("VS Code: spec text in the proof view stays text", async () => {
  await code.open("Markup.tla");
  await code.command("tla-induct: Synthesize Invariant");
  await code.proofView.getByText(MARKUP).first().waitFor();
  assert.equal(await code.proofView.locator("img").count(), 0);
});

step("VS Code: a stored key reaches the server, and no file", async () => {
  const key = "test-key-5f1c9d";
  const command = `printenv ANTHROPIC_API_KEY >${sandbox.specs}/seen; echo []`;
  code.configure({
    "tla-induct.trace.server": "verbose",
    "tla-induct.proposers": ["llm"],
    "tla-induct.llm.provider": "command",
    "tla-induct.llm.command": command,
  });
  await code.open("Scripted.tla");
  await code.command("tla-induct: Set API Key", "Anthropic");
  await code.page.locator(".quick-input-box input[type=password]").fill(key);
  await code.page.keyboard.press("Enter");
  await eventually(async () => {
    await code.command("tla-induct: Synthesize Invariant");
    await eventually(() => assert.equal(sandbox.read("seen").trim(), key), 5000);
  });
  await code.command("tla-induct: Show Output");
  await code.page.locator(".panel .view-lines").waitFor();
  const files = fs.readdirSync(code.data, { recursive: true, withFileTypes: true }).filter((file) => file.isFile());
  const texts = files.map((file) => sandbox.read(path.join(file.parentPath, file.name)));
  assert.ok(texts.some((text) => text.includes("Finding an invariant for Agreement")));
  assert.ok(!texts.some((text) => text.includes(key)));
});

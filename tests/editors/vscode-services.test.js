// What the extension takes from the editor and from the TLA+ extension's settings, and what it gives.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, afterEach, before } from "node:test";
import { Sandbox, eventually, step } from "./common.js";
import { VsCode } from "./vscode.js";

const [EDITOR, STATUS] = [".editor-instance .view-lines", ".statusbar"];
const CLAUSE = String.raw`(\A n \in Node : state[n] = "done" => decision = "commit") /\ tally \subseteq votes
  /\ (decision = "commit" => votes = Node)
  /\ \A n \in votes : state[n] # "idle" /\ (state[n] = "undone" => decision = "abort")`;

const sandbox = new Sandbox();
const code = new VsCode(sandbox);
const inSpecs = (name) => path.join(sandbox.specs, name);

function script(name, commands) {
  sandbox.write(name, `#!/bin/sh\n${commands}\n`);
  fs.chmodSync(inSpecs(name), 0o755);
}

async function configure(settings) {
  code.configure(settings);
  await code.command("tla-induct: Restart Server");
}

function install(extensions) {
  const change = (file, edit) => sandbox.write(file, JSON.stringify(edit(JSON.parse(sandbox.read(file)))));
  const ours = fs.readdirSync(extensions).find((name) => name.startsWith("tla-induct"));
  // This version has the MCP interface as a proposal, with another name for the contribution.
  change(path.join(extensions, ours, "package.json"), (manifest) => {
    manifest.contributes.modelContextServerCollections = manifest.contributes.mcpServerDefinitionProviders;
    return { ...manifest, enabledApiProposals: ["mcpConfigurationProvider"] };
  });
  const folder = path.join(extensions, "stand-in");
  fs.cpSync(path.join(import.meta.dirname, "stand-in"), folder, { recursive: true });
  const location = { $mid: 1, path: folder, scheme: "file" };
  const entry = { identifier: { id: "tests.stand-in" }, version: "1.0.0", location, relativeLocation: "stand-in" };
  change(path.join(extensions, "extensions.json"), (installed) => [...installed, entry]);
}

before(async () => {
  sandbox.write("reply", JSON.stringify([{ clause_name: "Everything", clause: CLAUSE }]));
  sandbox.variant("Tools");
  code.configure({ "tla-induct.timeout": 1e-6 });
  await code.start(install);
  await eventually(() => assert.ok(sandbox.has("registered")));
});

afterEach(() => code.screenshot("services-last"));

after(async () => {
  await code.stop();
  sandbox.remove();
});

step("VS Code: a stuck search offers the editor's model, which is sent nothing until it is chosen", async () => {
  await code.open("Commit.tla");
  await code.find("Agreement ==");
  await code.codeAction("Synthesize invariant");
  const accept = code.page.getByRole("button", { name: "Choose a Model" });
  await accept.waitFor();
  await code.screenshot("offer");
  await accept.click();
  await code.sees(".quick-input-list", /Stand-in/);
  assert.ok(!sandbox.has("prompts"));
  // From here on, the run has time and needs the model.
  code.configure({ "tla-induct.proposers": ["llm"] });
  await code.page.locator(".squiggly-warning").waitFor({ state: "detached" });
  await code.choose("Stand-in");
  await code.sees(STATUS, /Inductive/);
  await eventually(async () => assert.match(await code.save("Commit.tla"), /source: llm\nEverything ==/));
  assert.match(sandbox.read("prompts"), /MODULE Commit/);
});

step("VS Code: many models are offered as a list, and a .cfg elsewhere can be chosen", async () => {
  const config = (nodes) => sandbox.read("Commit.cfg").replace("n1, n2, n3", nodes);
  for (const name of ["a", "b", "c"]) sandbox.write(`Commit_${name}.cfg`, config(`${name}1, ${name}2`));
  sandbox.write("models/Far.cfg", config("far"));
  const isUsing = async (nodes) => {
    await code.open("Commit.tla");
    await code.page.keyboard.press("Control+End");
    await code.sees(EDITOR, new RegExp(`inductive on Node = \\{${nodes}\\}`));
  };
  await code.command("tla-induct: Choose Model", "Commit_b.cfg");
  await isUsing("b1, b2");
  await code.open("models/Far.cfg");
  await code.command("tla-induct: Choose Model");
  await isUsing("far");
});

step("VS Code: Java and tlapm are found by the TLA+ extension's settings", async () => {
  script("jdk/bin/java", `touch ${inSpecs("java-ran")}`);
  script("launcher", `echo "$1|$2" >${inSpecs("launched")}`);
  sandbox.write("tools.jar", "");
  await configure({
    "tla-induct.crossCheck": "tlc",
    "tla-induct.tlaToolsPath": inSpecs("tools.jar"),
    "tlaplus.java.home": inSpecs("jdk"),
    "tlaplus.tlaps.enabled": true,
    "tlaplus.tlaps.lspServerCommand": [inSpecs("launcher"), "it's here", "tlapm_lsp", "--log-io"],
  });
  await code.open("Tools.tla");
  await eventually(async () => {
    await code.command("tla-induct: Synthesize Invariant");
    await eventually(() => assert.ok(sandbox.has("java-ran")), 10_000);
  });
  await eventually(async () => assert.match(await code.save("Tools.tla"), /END tla-induct/));
  await code.command("tla-induct: Generate TLAPS Proof");
  await eventually(() => assert.equal(sandbox.read("launched"), "it's here|tlapm\n"));
});

step("VS Code: the editor starts the MCP server and finds its tools", async () => {
  await code.command("MCP: List Servers", "tla-induct", "Start Server");
  await code.sees(".panel .view-lines", /Discovered 4 tools/);
});

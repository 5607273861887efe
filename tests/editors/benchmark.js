// Measures the server's latency, as an editor sees it. Linux only.
//
//     cargo build --release && (cd tests/editors && npm ci && node benchmark.js)
import { spawn } from "node:child_process";
import { EventEmitter, on, once } from "node:events";
import { readFileSync } from "node:fs";
import { availableParallelism, cpus, loadavg } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import rpc from "vscode-jsonrpc/node.js";
import { Sandbox, repository, server } from "./common.js";

const SAMPLES = 300;
const EDITS = 60;
const CANCELS = 10;
/** Enough nodes that a run takes seconds. */
const MANY_NODES = 200;

const sandbox = new Sandbox();
const child = spawn(server ?? `${repository}/target/release/tla-induct`, ["lsp"], { stdio: ["pipe", "pipe", "inherit"] });
const connection = rpc.createMessageConnection(child.stdout, child.stdin);
const events = new EventEmitter();
connection.onRequest("workspace/applyEdit", ({ edit }) => {
  events.emit("edit", edit.documentChanges[0].edits[0].newText);
  return { applied: true };
});
connection.onRequest(() => null);
connection.onNotification("tla-induct/report", ({ uri, report }) => events.emit(uri, report));
connection.listen();

const uri = (name) => pathToFileURL(`${sandbox.specs}/${name}.tla`).href;
const execute = (command, name) =>
  connection.sendRequest("workspace/executeCommand", { command: `tla-induct.${command}`, arguments: [{ uri: uri(name) }] });
const positionOf = (text, part) => ({ line: text.slice(0, text.indexOf(part)).split("\n").length - 1, character: 1 });

async function report(name, isWanted) {
  for await (const [found] of on(events, uri(name), { signal: AbortSignal.timeout(300_000) })) {
    if (found && isWanted(found)) return;
  }
}

function open(name) {
  const text = sandbox.read(`${name}.tla`);
  connection.sendNotification("textDocument/didOpen", { textDocument: { uri: uri(name), languageId: "tlaplus", version: 0, text } });
  return text;
}

let version = 0;
async function change(text, status) {
  const textDocument = { uri: uri("Commit"), version: ++version };
  connection.sendNotification("textDocument/didChange", { textDocument, contentChanges: [{ text }] });
  await report("Commit", (found) => found.status === status);
}

function processorSeconds() {
  const fields = readFileSync(`/proc/${child.pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

const rows = {};
/** Times `action`, after `prepare`. A sample for which it returns false is taken again. */
async function measure(title, samples, prepare, action) {
  const times = [];
  const [wall, processor] = [performance.now(), processorSeconds()];
  for (let sample = 0; times.length < samples; sample++) {
    if (sample > 20 * samples) throw new Error(`${title}: too few answers`);
    await prepare(sample);
    const start = performance.now();
    if ((await action(sample)) !== false) times.push(performance.now() - start);
  }
  times.sort((a, b) => a - b);
  const at = (fraction) => Number(times[Math.ceil(fraction * samples) - 1].toFixed(1));
  const cores = Number(((1000 * (processorSeconds() - processor)) / (performance.now() - wall)).toFixed(2));
  rows[title] = { "median ms": at(0.5), "95% ms": at(0.95), "max ms": at(1), "server cores": cores };
}

async function measureAnswers(condition, documents) {
  const range = { start: { line: 0, character: 0 }, end: { line: 999, character: 0 } };
  for (const [feature, method] of [["hover", "hover"], ["hints", "inlayHint"]]) {
    await measure(`${feature}, ${condition}`, SAMPLES, () => sleep(10), async (sample) => {
      const [name, position] = documents[sample % documents.length];
      const answer = await connection.sendRequest(`textDocument/${method}`, { textDocument: { uri: uri(name) }, position, range });
      // Between two runs there is no clause, and an empty answer would flatter the figures.
      return answer !== null && answer.length !== 0;
    });
  }
}

try {
  const capabilities = { workspace: { workspaceEdit: { documentChanges: true } } };
  await connection.sendRequest("initialize", { capabilities, initializationOptions: { reports: true } });
  const spec = open("Commit");
  const [[block]] = await Promise.all([once(events, "edit"), execute("synthesize", "Commit")]);
  const proved = spec.replace("====\n", () => `${block}====\n`);
  const broken = proved.replace("\\/ Undo(n)", "$& \\/ Recover(n)");
  await change(broken, "not-inductive");
  await measure("edit to verdict", EDITS, () => sleep(300), (sample) =>
    sample % 2 ? change(broken, "not-inductive") : change(proved, "inductive"),
  );
  await change(proved, "inductive");
  const lemma = ["Commit", positionOf(proved, `${/source: search\n(\w+)/.exec(block)[1]} ==`)];
  await measureAnswers("idle", [lemma]);

  // One run for each core, since not every phase of a run is parallel. Each starts again when it ends.
  const nodes = Array.from({ length: MANY_NODES }, (_, index) => `n${index}`).join(", ");
  const busy = Array.from({ length: availableParallelism() }, (_, index) => `Large${index}`);
  const hasClause = (found) => found.status === "running" && found.conjuncts.length > 1;
  const start = (name) => Promise.all([report(name, hasClause), execute("synthesize", name)]);
  const running = busy.map(async (name) => {
    sandbox.variant(name, undefined, (config) => config.replace("n1, n2, n3", nodes));
    const position = positionOf(open(name), "Agreement ==");
    events.on(uri(name), (found) => found?.status === "inductive" && execute("synthesize", name));
    await start(name);
    return [name, position];
  });
  await measureAnswers("during runs", [lemma, ...(await Promise.all(running))]);

  busy.forEach((name) => events.removeAllListeners(uri(name)));
  const [name] = busy;
  const cancel = () => Promise.all([report(name, (found) => found.status === "cancelled"), execute("cancel", name)]);
  await measure("cancel to stop", CANCELS, (sample) => start(name).then(() => sleep(50 * sample)), cancel);
  console.table(rows);
  console.log(`${availableParallelism()} cores (${cpus()[0].model}), load average ${loadavg()[0]}`);
} finally {
  connection.dispose();
  child.stdin.end();
  sandbox.remove();
}

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { afterEach, beforeEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";

const server = process.env.TLA_INDUCT_SERVER;
const spec = "Commit.tla";
/** Its search does not end in any time that a test has. */
const ENDLESS = { spec: "Count.tla", max_states: 1e15, jobs: 1, timeout: 600 };

let folder, client, transport, tools;

const read = (name) => fs.readFileSync(path.join(folder, name), "utf8");
const write = (name, text) => fs.writeFileSync(path.join(folder, name), text);
const snapshot = () => fs.readdirSync(folder).map((name) => [name, read(name)]);

/** The client checks the result against the tool's output schema. */
async function call(name, fields, options) {
  const result = await client.callTool({ name, arguments: fields }, undefined, options);
  assert.deepEqual(JSON.parse(result.content[0].text), result.structuredContent);
  assert.equal(result.isError, result.structuredContent.verdict === "error");
  return result.structuredContent;
}

/** The limit only ends a test that would hang. */
async function eventually(isDone) {
  for (let tries = 0; !isDone(); tries++) {
    assert.ok(tries < 1200, `never true: ${isDone}`);
    await sleep(50);
  }
}

function isAlive(id) {
  const state = spawnSync("ps", ["-o", "stat=", "-p", id], { encoding: "utf8" }).stdout.trim();
  return state !== "" && !state.startsWith("Z");
}

/** Starts an endless call, and returns it with its process once that reports progress. */
async function startEndless(signal) {
  const updates = [];
  const ended = call("explore", ENDLESS, { signal, onprogress: (update) => updates.push(update) });
  await eventually(() => updates.some(({ message }) => /\d+ states?/.test(message)));
  const child = execFileSync("pgrep", ["-P", `${transport.pid}`], { encoding: "utf8" }).trim();
  assert.ok(isAlive(child));
  return { ended, updates, child };
}

beforeEach(async () => {
  folder = fs.mkdtempSync(path.join(tmpdir(), "tla-induct spécs "));
  fs.cpSync(path.join(import.meta.dirname, "../editors/specs"), folder, { recursive: true });
  write("Count.tla", "---- MODULE Count ----\nEXTENDS Naturals\nVARIABLE n\nInit == n = 0\nNext == n' = n + 1\n====");
  // With no PATH, the verdict of `prove` does not depend on whether tlapm is installed.
  transport = new StdioClientTransport({ command: server, args: ["mcp"], cwd: folder, env: { PATH: "" } });
  client = new Client({ name: "tests", version: "1" });
  await client.connect(transport);
  ({ tools } = await client.listTools());
});

afterEach(async () => {
  await client.close();
  fs.rmSync(folder, { recursive: true });
});

test("MCP: the tools have the commands' flags as fields", () => {
  const schemas = Object.fromEntries(tools.map(({ name, inputSchema }) => [name, inputSchema]));
  assert.deepEqual(Object.keys(schemas), ["synthesize", "check", "explore", "prove"]);
  assert.deepEqual(schemas.check.required, ["spec", "invariant"]);
  const types = { spec: "string", definitions: "string", property: "array", supports: "boolean", jobs: "integer" };
  for (const [name, type] of Object.entries(types)) assert.equal(schemas.check.properties[name].type, type);
  for (const { properties } of Object.values(schemas)) {
    assert.equal(properties.timeout.default, 50);
    assert.ok(Object.values(properties).every(({ description }) => description));
  }
});

test("MCP: a result is the command's JSON", async () => {
  for (const [tool, fields, line] of [
    ["synthesize", { property: ["Agreement"], seed: 1 }, "synth --property Agreement --seed 1"],
    ["check", { invariant: "Agreement", supports: true }, "check --invariant Agreement --supports"],
    ["explore", { max_states: 5, property: "TypeOK" }, "explore --max-states 5 --property TypeOK"],
    ["check", { invariant: "Missing" }, "check --invariant Missing"],
  ]) {
    const printed = spawnSync(server, [...line.split(" "), "--json", spec], { cwd: folder, env: {} }).stdout;
    const result = await call(tool, { spec, ...fields });
    assert.deepEqual({ ...result, seconds: 0 }, { ...JSON.parse(printed), seconds: 0 });
  }
});

test("MCP: an agent gets a failing step, then an invariant, and no file changes", async () => {
  const before = snapshot();
  const weak = await call("check", { spec, invariant: "Try", definitions: "Try ==\n  /\\ TypeOK\n  /\\ Agreement" });
  assert.equal(weak.verdict, "not-inductive");
  const [{ kind, conjunct, action, state, next }] = weak.failures;
  assert.deepEqual([kind, conjunct], ["consecution", "Agreement"]);
  assert.match(action, /^(Apply|Undo)\(n\d\)$/);
  assert.notDeepEqual(state.state, next.state);

  const { verdict, name, definitions } = await call("synthesize", { spec });
  assert.equal(verdict, "inductive");
  assert.equal((await call("check", { spec, invariant: name, definitions })).verdict, "inductive");
  assert.deepEqual(snapshot(), before);
});

test("MCP: an unsafe spec gives a trace", async () => {
  write(spec, read(spec).replace("tally = Node", "tally # {}"));
  const { verdict, trace } = await call("explore", { spec });
  assert.equal(verdict, "unsafe");
  assert.ok(trace.some((state) => state["#meta"].action === 'Decide("commit")'));
});

test("MCP: the spec and the proof are written only when that is asked for", async () => {
  const { name: invariant } = await call("synthesize", { spec, write: true });
  assert.match(read(spec), /END tla-induct/);
  const before = snapshot();
  const returned = await call("prove", { spec, invariant });
  assert.equal(returned.output, null);
  assert.match(returned.files[`Commit_${invariant}_proof.tla`], /THEOREM/);
  assert.deepEqual(snapshot(), before);

  assert.equal((await call("prove", { spec, invariant, output: "Mine.tla" })).output, "Mine.tla");
  assert.match(read("Mine.tla"), /MODULE Mine[^]*THEOREM/);
});

test("MCP: an error in the definitions is placed in them", async () => {
  const { error } = await call("check", { spec, invariant: "Try", definitions: "\nTry == vots = {}" });
  assert.deepEqual([error.file, error.line, error.column], ["(definitions)", 2, 8]);
});

test("MCP: bad fields are named, and none can name a program", async () => {
  const before = snapshot();
  for (const [tool, fields, cause] of [
    ["explore", {}, /needs the field `spec`/],
    ["explore", { spec, jobs: "two" }, /`jobs` takes integer values/],
    ["explore", { spec, timeout: -1 }, /positive number of seconds/],
    ["explore", { spec: "--help" }, /--help\.tla/],
    ["synthesize", { spec, property: ["--write"] }, /`--write`, given for --property/],
    ["synthesize", { spec, llm_provider: "command" }, /no field `llm_provider`/],
    ["synthesize", { spec, llm_command: "touch ran" }, /no field `llm_command`/],
    ["synthesize", { spec, llm_log: "log" }, /no field `llm_log`/],
    ["check", { spec, invariant: "TypeOK", cross_check: "tlc" }, /no field `cross_check`/],
    ["check", { spec, invariant: "TypeOK", tla_tools: "mine.jar" }, /no field `tla_tools`/],
    ["prove", { spec, invariant: "TypeOK", tlapm: "./model.sh" }, /no field `tlapm`; its fields are spec, /],
  ]) {
    const { error } = await call(tool, fields);
    assert.equal(error.kind, "input");
    assert.match(error.message, cause);
  }
  assert.deepEqual(snapshot(), before);
  await assert.rejects(client.callTool({ name: "lsp" }), /there is no tool `lsp`/);
});

test("MCP: the time limit gives unknown", async () => {
  const { verdict, error } = await call("explore", { ...ENDLESS, timeout: 0.2 });
  assert.deepEqual([verdict, error.kind], ["unknown", "timeout"]);
});

test("MCP: a long call reports progress, blocks no other, and can be cancelled", async () => {
  const cancel = new AbortController();
  const { ended, updates, child } = await startEndless(cancel.signal);
  assert.equal((await call("explore", { spec })).verdict, "holds");
  assert.ok(updates.every(({ progress }, index) => index === 0 || progress > updates[index - 1].progress));
  cancel.abort();
  await assert.rejects(ended);
  await eventually(() => !isAlive(child));
  assert.equal((await call("explore", { spec })).verdict, "holds");
});

test("MCP: a run that dies is an error, and the server goes on", async () => {
  const { ended, child } = await startEndless();
  process.kill(Number(child), "SIGKILL");
  assert.match((await ended).error.message, /the run died .*SIGKILL/);
  assert.equal((await call("explore", { spec })).verdict, "holds");
});

test("MCP: a run does not outlive the server", async () => {
  const { ended, child } = await startEndless();
  process.kill(transport.pid, "SIGKILL");
  await assert.rejects(ended);
  await eventually(() => !isAlive(child));
});

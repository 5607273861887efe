import assert from "node:assert/strict";
import * as fs from "node:fs";
import * as path from "node:path";
import { after, before } from "node:test";
import { Sandbox, eventually, repository, server, step, theme } from "./common.js";
import { Neovim } from "./neovim.js";

const sandbox = new Sandbox();
let neovim;

const text = () => neovim.lua("table.concat(vim.fn.getline(1, '$'), '\\n')");
const diagnostics = () => neovim.lua("vim.diagnostic.get(0)");
const diagnostic = (code) =>
  eventually(async () => (await diagnostics()).find((found) => found.code === code) ?? assert.fail(`no ${code}`));
const noDiagnostics = () => eventually(async () => assert.deepEqual(await diagnostics(), []));

async function open(name) {
  await neovim.type(`:edit ${name}<CR>/^Agreement<CR>zz`);
  await eventually(async () => assert.ok(await neovim.lua(`vim.fn.bufname() == '${name}' and #vim.lsp.get_clients({ bufnr = 0 }) == 1`)));
}

async function codeAction(title) {
  await neovim.type("gra");
  const [, number] = await neovim.sees(new RegExp(`^(\\d+): ${title}`, "m"));
  await neovim.screenshot(`action-${title.split(" ")[0].toLowerCase()}`);
  await neovim.type(`${number}<CR>`);
}

function configure(settings) {
  const json = JSON.stringify({ settings: { "tla-induct": settings } });
  return neovim.lua(`vim.lsp.get_clients()[1]:notify('workspace/didChangeConfiguration', vim.json.decode([[${json}]]))`);
}

before(async () => {
  sandbox.variant("Cancelled");
  sandbox.variant("Unsafe", (spec) => spec.replace("tally = Node", "tally # {}"));
  const plugin = path.join(sandbox.root, "plugin");
  fs.cpSync(path.join(repository, "editors/nvim"), plugin, { recursive: true });
  neovim = await Neovim.start(
    sandbox,
    `vim.o.background = '${theme}'
     vim.o.hlsearch = false
     vim.opt.runtimepath:prepend('${plugin}')
     vim.cmd.helptags('${plugin}/doc')
     vim.lsp.config('tla_induct', {
       cmd = { '${server}', 'lsp' },
       settings = { ['tla-induct'] = {
         proposers = { 'llm' },
         llm = { provider = 'command', command = '${sandbox.scriptedModel.command}' },
       } },
     })
     vim.lsp.enable('tla_induct')`,
  );
});

after(async () => {
  await neovim?.quit();
  sandbox.remove();
});

step("Neovim: cancel ends a run and changes nothing", async () => {
  await open("Cancelled.tla");
  await neovim.type(":TlaInduct synthesize<CR>");
  await neovim.sees(/\\\* lemma: \w+ == \S/);
  await eventually(() => assert.ok(sandbox.has("waiting")));
  await neovim.type(":TlaInduct cancel<CR>");
  await noDiagnostics();
  await eventually(() => assert.doesNotMatch(neovim.screen, /lemma:/));
  assert.equal(`${await text()}\n`, sandbox.read("Cancelled.tla"));
  await neovim.type(":TlaInduct result<CR>");
  await neovim.sees(/The run was cancelled/);
  await neovim.screenshot("cancelled");
  await neovim.type("q");
  fs.rmSync(path.join(sandbox.specs, "asked"));
});

step("Neovim: the code action streams hints, diagnostics and progress", async () => {
  await open("Commit.tla");
  await codeAction("Synthesize invariant");
  await neovim.sees(/\\\* lemma: \w+ == \S/);
  await neovim.sees(/Finding an invariant for Agreement: frame \d+, \d+ clause/);
  await diagnostic("clause");
  assert.doesNotMatch(await text(), /DoneIsDecided/);
  await neovim.screenshot("streaming");
});

step("Neovim: hover explains the clauses of the run", async () => {
  await neovim.type("K");
  await neovim.sees(/proposed by the language model, and was admitted to frame/);
  await neovim.screenshot("hover-streamed");
  await neovim.type("j");
});

step("Neovim: the result is inserted, and hover explains it", async () => {
  sandbox.release();
  await eventually(async () => assert.match(await text(), /END tla-induct\n====$/));
  await neovim.type("G");
  await neovim.sees(/AgreementInd ==.* inductive on Node = \{n1, n2, n3\}/);
  await noDiagnostics();
  await neovim.screenshot("inserted");
  await neovim.type("/^DoneIsDecided<CR>K");
  await neovim.sees(/would break/);
  await neovim.screenshot("hover");
  await neovim.type("j");
});

step("Neovim: an edit breaks the invariant", async () => {
  await configure({ proposers: ["search"] });
  await neovim.type(":%s/Apply(n) \\\\\\/ Undo(n)/& \\\\\\/ Recover(n)/<CR>");
  assert.match((await diagnostic("not-inductive")).message, /is not preserved by Recover\(n\d\)/);
  await neovim.type("gg]dzz<C-w>d");
  await neovim.sees(/is not preserved by Recover/);
  await neovim.screenshot("broken");
});

step("Neovim: repair replaces the block", async () => {
  const before = await text();
  await codeAction("Repair invariant");
  await eventually(async () => assert.notEqual(await text(), before));
  await neovim.type("G");
  await neovim.sees(/AgreementInd ==.* inductive on Node/);
  await noDiagnostics();
  assert.equal((await text()).match(/BEGIN tla-induct/g).length, 1);
  await neovim.type(":TlaInduct result<CR>");
  await neovim.sees(/under Recover, needs/);
  await neovim.screenshot("repaired");
  await neovim.type("q");
});

step("Neovim: an unsafe spec shows its trace, linked to the actions", async () => {
  await open("Unsafe.tla");
  await codeAction("Synthesize invariant");
  assert.match((await diagnostic("unsafe")).message, /Agreement is violated after \d+ steps/);
  await neovim.type(":TlaInduct result<CR>");
  await neovim.sees(/\d\. Decide\("commit"\)/);
  await neovim.screenshot("unsafe");
  await neovim.type("/Decide<CR><CR>");
  await eventually(async () => assert.equal(await neovim.lua("vim.fn.getline('.')"), "Decide(d) =="));
});

step("Neovim: a theorem gets its invariant and its proof", async () => {
  sandbox.withTheorem("Claimed");
  await neovim.type(":only<CR>");
  await open("Claimed.tla");
  await neovim.type("/^THEOREM<CR>");
  await codeAction("Prove theorem");
  await eventually(async () => assert.match(await text(), /AgreementInd ==[^]*THEOREM Safety[^]*PTL/));
  await neovim.type(":write<CR>");
});

step("Neovim: a refinement is proved, and hover says what each action implements", async () => {
  await neovim.type(":only<CR>:edit Journal.tla<CR>/^IsStore<CR>zz");
  await eventually(async () => assert.ok(await neovim.lua("#vim.lsp.codelens.get(0) > 0 or vim.lsp.codelens.refresh()")));
  await codeAction("Synthesize invariant");
  await eventually(async () => assert.match(await text(), /IsStoreInd for IsStore/));
  await neovim.sees(/IsStoreInd ==.* inductive on Copy/);
  await neovim.type("/^IsStoreInd<CR>K");
  await neovim.sees(/Begin.*Abstract!Put, or stutters/);
  await neovim.type("j");
});

step("Neovim: a long message is shown in full, and waits for no key", async () => {
  sandbox.write("Algorithm.tla", "---- MODULE Algorithm ----\n(* --algorithm A begin L: skip; end algorithm; *)\nAgreement == TRUE\n====\n");
  await neovim.type(":only<CR>");
  await open("Algorithm.tla");
  await neovim.type(":TlaInduct synthesize<CR>");
  await neovim.sees(/pcal\.trans[^]*│/);
  assert.equal(await neovim.lua("vim.fn.mode()"), "n");
  await neovim.screenshot("message");
});

step("Neovim: :checkhealth and :help", async () => {
  await neovim.type(":checkhealth tla_induct<CR>");
  await neovim.sees(/OK tla-induct \d+\.\d+/);
  assert.doesNotMatch(neovim.screen, /ERROR|WARNING/);
  await neovim.type(":help :TlaInduct<CR>");
  await neovim.sees(/Stop this buffer's run/);
});

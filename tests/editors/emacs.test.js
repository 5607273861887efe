// Real Emacs with Eglot, set up as the manual says. The steps are in emacs.el.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import * as path from "node:path";
import { test } from "node:test";
import { Sandbox, repository, server } from "./common.js";

const [, SETUP] = /```elisp\n([^]*?)```/.exec(fs.readFileSync(path.join(repository, "docs/editors.md"), "utf8"));

function inEmacs(title, steps) {
  test(`Emacs: ${title}`, (context) => {
    const sandbox = new Sandbox();
    context.after(() => sandbox.remove());
    sandbox.write("init.el", SETUP);
    fs.symlinkSync(server, path.join(sandbox.root, "tla-induct"));
    const scripts = ["--load", "./init.el", "--load", path.join(import.meta.dirname, "emacs.el")];
    const { status, stderr } = spawnSync("emacs", ["--batch", "-f", "package-initialize", ...scripts, "-f", steps], {
      cwd: sandbox.specs,
      env: { PATH: `${sandbox.root}:${process.env.PATH}`, HOME: sandbox.root, LANG: "C.UTF-8" },
      encoding: "utf8",
      timeout: 600_000,
    });
    assert.equal(status, 0, stderr);
    assert.match(stderr, /All steps passed/);
  });
}

inEmacs("an invariant is inserted, explained, broken and repaired", "steps-synthesize");
inEmacs("the states of a trace are in its diagnostic", "steps-unsafe");
inEmacs("the user picks among several models", "steps-choose");

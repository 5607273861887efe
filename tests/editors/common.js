import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import * as path from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

export const cache = process.env.TLA_INDUCT_TEST_CACHE;
export const server = process.env.TLA_INDUCT_SERVER;
export const theme = process.env.TLA_INDUCT_THEME ?? "light";
export const repository = path.resolve(import.meta.dirname, "../..");

/** A temporary folder with a copy of specs/ and of the example of a refinement in it. */
export class Sandbox {
  root = fs.mkdtempSync(path.join(tmpdir(), "tla-induct-"));
  specs = path.join(this.root, "specs");
  /** Settings under which a run stops half way, until `release`. */
  scriptedModel = { provider: "command", command: path.join(this.specs, "model.sh") };

  constructor() {
    fs.cpSync(path.join(import.meta.dirname, "specs"), this.specs, { recursive: true });
    fs.cpSync(path.join(repository, "examples/refinement"), this.specs, { recursive: true });
  }

  read(name) {
    return fs.readFileSync(path.resolve(this.specs, name), "utf8");
  }

  has(name) {
    return fs.existsSync(path.resolve(this.specs, name));
  }

  write(name, text) {
    const file = path.resolve(this.specs, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text);
  }

  /** Commit.tla with an open theorem. */
  withTheorem(name) {
    const behavior = "Spec == Init /\\ [][Next]_<<state, votes, tally, decision, acks>>";
    this.variant(name, (text) => text.replace("====", `${behavior}\nTHEOREM Safety == Spec => []Agreement\n====`));
  }

  /** Commit.tla and its configuration under another name. */
  variant(name, change = (text) => text, changeConfig = (text) => text) {
    this.write(`${name}.tla`, change(this.read("Commit.tla").replace("MODULE Commit", `MODULE ${name}`)));
    this.write(`${name}.cfg`, changeConfig(this.read("Commit.cfg")));
  }

  release() {
    this.write("go", "");
  }

  remove() {
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Retries `assertion` until it passes. The limit only ends a test that would hang. */
export async function eventually(assertion, limit = 60_000) {
  const deadline = Date.now() + limit;
  for (;;) {
    try {
      return await assertion();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(100);
    }
  }
}

let hasFailed = false;

/** A test that builds on those before it, and so is skipped once one of them has failed. */
export function step(name, body) {
  test(name, async (context) => {
    if (hasFailed) return context.skip("an earlier step failed");
    hasFailed = true;
    await body();
    hasFailed = false;
  });
}

/** The browser can resolve no name, so it reaches only 127.0.0.1. */
export function launchBrowser() {
  return chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

export function screenshotPath(name) {
  const folder = process.env.TLA_INDUCT_SCREENSHOTS;
  return folder && path.join(folder, `${name}-${theme}.png`);
}

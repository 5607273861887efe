// A real VS Code (code-server in Chromium) with the built .vsix installed.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as path from "node:path";
import { cache, eventually, launchBrowser, repository, screenshotPath, theme } from "./common.js";

const QUIET = {
  "workbench.colorTheme": theme === "dark" ? "Default Dark Modern" : "Default Light Modern",
  "workbench.startupEditor": "none",
  "workbench.activityBar.location": "hidden",
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "editor.quickSuggestions": { other: false },
  "editor.scrollBeyondLastLine": false,
  "editor.fontSize": 13,
  "breadcrumbs.enabled": false,
  "files.autoSave": "off",
  "extensions.autoCheckUpdates": false,
  "chat.commandCenter.enabled": false,
};

export class VsCode {
  constructor(sandbox) {
    this.sandbox = sandbox;
    this.data = path.join(sandbox.root, "data");
  }

  /** The user's settings for this machine, as opposed to the workspace's. */
  configure(settings) {
    this.sandbox.write(path.join(this.data, "Machine/settings.json"), JSON.stringify(settings));
  }

  /** `beforeStart` gets the folder of the installed extensions. */
  async start(beforeStart = () => {}) {
    const { root, specs } = this.sandbox;
    this.sandbox.write(path.join(this.data, "User/settings.json"), JSON.stringify(QUIET));
    const env = { PATH: process.env.PATH, HOME: root, EXTENSIONS_GALLERY: "{}" };
    const program = [path.join(cache, "code-server/out/node/entry.js"), "--user-data-dir", this.data];
    const vsix = path.join(repository, "editors/vscode/tla-induct.vsix");
    execFileSync(process.execPath, [...program, "--install-extension", vsix], { env });
    beforeStart(path.join(this.data, "extensions"));

    const flags = ["--auth=none", "--bind-addr=127.0.0.1:0", "--disable-telemetry", "--disable-update-check"];
    this.server = spawn(process.execPath, [...program, ...flags, "--disable-workspace-trust", "--disable-proxy"], {
      env,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    let log = "";
    this.server.stdout.on("data", (data) => (log += data));
    const [address] = await eventually(() => /http:\/\/127\.0\.0\.1:\d+/.exec(log) ?? assert.fail(log));

    this.browser = await launchBrowser();
    this.page = await this.browser.newPage({ viewport: { width: 1280, height: 800 } });
    this.page.setDefaultTimeout(60_000);
    await this.page.goto(`${address}/?folder=${specs}`);
    await this.page.getByRole("treeitem", { name: "Commit.tla" }).waitFor({ timeout: 180_000 });
    await this.command("View: Close Primary Side Bar");
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      process.kill(-this.server.pid);
      await once(this.server, "exit");
    }
  }

  async #pick(query, labels, tries = 3) {
    await this.page.locator(".statusbar").click({ position: { x: 640, y: 8 } });
    await this.page.keyboard.press("F1");
    try {
      await this.page.locator(".quick-input-box input").fill(query, { timeout: 20_000 });
      for (const label of labels) await this.choose(label, { timeout: 20_000 });
    } catch (error) {
      // The palette closes if anything takes the focus, as happens while the window settles.
      if (tries === 1) throw error;
      return this.#pick(query, labels, tries - 1);
    }
  }

  choose(label, options = {}) {
    return this.page.locator(".quick-input-list .monaco-list-row", { hasText: label }).first().click(options);
  }

  /** `choices` are the rows to pick in the lists that the command opens. */
  command(title, ...choices) {
    return this.#pick(`>${title}`, [title, ...choices]);
  }

  async open(name) {
    await this.command("View: Focus First Editor Group");
    await this.#pick(`${this.sandbox.specs}/${name}`, [path.basename(name)]);
    await this.page.locator(".tab.active", { hasText: path.basename(name) }).first().waitFor();
  }

  /** Selects the first match of `pattern` in the editor. */
  async find(pattern) {
    await this.command("View: Focus First Editor Group");
    await this.page.keyboard.press("Control+Home");
    await this.page.keyboard.press("Control+f");
    // Only a change of the text moves the cursor.
    for (const text of ["", pattern]) await this.page.locator(".find-widget textarea:focus").fill(text);
    await this.sees(".find-widget .matchesCount", /^1 of/);
    // Escape closes any notifications first.
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      assert.equal(await this.page.locator(".find-widget.visible").count(), 0);
    });
  }

  async codeAction(title) {
    const row = this.page.locator(".action-widget .monaco-list-row", { hasText: title });
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.keyboard.press("Control+.");
      await row.waitFor({ timeout: 3000 });
    });
    await this.screenshot(`action-${title.split(" ")[0].toLowerCase()}`);
    await eventually(async () => {
      if (await row.evaluate((element) => element.classList.contains("focused"))) return;
      await this.page.keyboard.press("ArrowDown");
      assert.fail(`${title} is not selected`);
    });
    await this.page.keyboard.press("Enter");
  }

  async text(selector) {
    const texts = await this.page.locator(selector).allInnerTexts();
    return texts.join("\n").replaceAll("\u00a0", " ");
  }

  sees(selector, pattern) {
    return eventually(async () => assert.match(await this.text(selector), pattern));
  }

  /** The document as it is now, by way of the disk. */
  async save(name) {
    // An edit may arrive just after a save.
    await eventually(async () => {
      await this.command("File: Save All");
      await eventually(async () => assert.equal(await this.page.locator(".tab.dirty").count(), 0), 5000);
    });
    return this.sandbox.read(name);
  }

  get proofView() {
    return this.page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  }

  async screenshot(name) {
    const file = screenshotPath(`vscode-${name}`);
    if (!file) return;
    await this.page.waitForTimeout(1200);
    await this.page.screenshot({ path: file });
  }
}

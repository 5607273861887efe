// A real Neovim, with this process as its screen and keyboard.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as path from "node:path";
import { decodeMultiStream, encode } from "@msgpack/msgpack";
import { cache, eventually, launchBrowser, screenshotPath } from "./common.js";

const [COLUMNS, ROWS] = [132, 42];

export class Neovim {
  #replies = new Map();
  #requests = 0;
  #highlights = new Map();
  #grid = Array.from({ length: ROWS }, () => Array(COLUMNS).fill([" ", 0]));

  static async start(sandbox, init) {
    const neovim = new Neovim();
    sandbox.write("../init.lua", init);
    const home = { HOME: sandbox.root, XDG_STATE_HOME: sandbox.root, XDG_CACHE_HOME: sandbox.root };
    neovim.process = spawn(
      path.join(cache, "neovim/bin/nvim"),
      ["--embed", "--clean", "-n", "-u", path.join(sandbox.root, "init.lua")],
      { cwd: sandbox.specs, env: { ...process.env, ...home }, stdio: ["pipe", "pipe", "inherit"] },
    );
    void neovim.#listen();
    await neovim.call("nvim_ui_attach", COLUMNS, ROWS, { ext_linegrid: true });
    return neovim;
  }

  async #listen() {
    for await (const [kind, ...message] of decodeMultiStream(this.process.stdout)) {
      if (kind === 1) this.#replies.get(message[0])(message[1], message[2]);
      else if (message[0] === "redraw") {
        for (const [event, ...calls] of message[1]) calls.forEach((args) => this.#draw(event, args));
      }
    }
  }

  #draw(event, args) {
    if (event === "default_colors_set") this.#highlights.set(0, { foreground: args[0], background: args[1] });
    if (event === "hl_attr_define") this.#highlights.set(args[0], args[1]);
    if (event === "grid_clear") this.#grid.forEach((row) => row.fill([" ", 0]));
    if (event === "grid_line") {
      let [, row, column] = args;
      let highlight = 0;
      for (const [text, id = highlight, repeat = 1] of args[3]) {
        highlight = id;
        this.#grid[row].fill([text, id], column, (column += repeat));
      }
    }
    if (event === "grid_scroll") {
      const [, top, bottom, left, right, by] = args;
      const before = this.#grid.map((row) => row.slice(left, right));
      for (let row = top; row < bottom; row++) {
        if (row + by >= top && row + by < bottom) this.#grid[row].splice(left, right - left, ...before[row + by]);
      }
    }
  }

  call(method, ...args) {
    const id = ++this.#requests;
    this.process.stdin.write(encode([0, id, method, args]));
    return new Promise((resolve, reject) => {
      this.#replies.set(id, (error, result) => (error ? reject(new Error(error[1])) : resolve(result)));
    });
  }

  async lua(expression) {
    const { blocking } = await this.call("nvim_get_mode");
    assert.ok(!blocking, `Neovim waits for a key:\n${this.screen}`);
    return this.call("nvim_exec_lua", `return ${expression}`, []);
  }

  type(keys) {
    return this.call("nvim_input", keys);
  }

  get screen() {
    return this.#grid.map((row) => row.map(([text]) => text).join("").trimEnd()).join("\n");
  }

  sees(pattern) {
    return eventually(() => pattern.exec(this.screen) ?? assert.fail(`no ${pattern} on\n${this.screen}`));
  }

  async screenshot(name) {
    const file = screenshotPath(`neovim-${name}`);
    if (!file) return;
    const color = (rgb) => `#${rgb.toString(16).padStart(6, "0")}`;
    const cell = ([text, id]) => {
      const look = { ...this.#highlights.get(0), ...this.#highlights.get(id) };
      const [ink, paper] = look.reverse ? [look.background, look.foreground] : [look.foreground, look.background];
      const style = `color:${color(ink)};background:${color(paper)};${look.underline ? "text-decoration:underline" : ""}`;
      return `<span style="${style}">${text.replace("&", "&amp;").replace("<", "&lt;")}</span>`;
    };
    const rows = this.#grid.map((row) => row.map(cell).join("")).join("\n");
    const browser = await launchBrowser();
    const page = await browser.newPage();
    await page.setContent(`<pre style="width:max-content;font:13px/15px 'DejaVu Sans Mono'">${rows}</pre>`);
    await page.locator("pre").screenshot({ path: file });
    await browser.close();
  }

  async quit() {
    this.process.stdin.end();
    await once(this.process, "exit");
  }
}

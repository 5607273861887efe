// Builds tla-induct.vsix, with the server for this platform. TLA_INDUCT_SERVER names a server
// that is built already.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync } from "node:fs";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

/** @returns {string} the path of the binary */
function buildServer() {
  const args = ["build", "--release", "--locked", "--message-format=json-render-diagnostics"];
  const output = execFileSync("cargo", args, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: Infinity,
  });
  const messages = output.trim().split("\n").map((line) => JSON.parse(line));
  return messages.findLast((message) => message.executable).executable;
}

const server = process.env.TLA_INDUCT_SERVER ?? buildServer();
rmSync("server", { recursive: true, force: true });
mkdirSync("server");
copyFileSync(server, `server/tla-induct${process.platform === "win32" ? ".exe" : ""}`);

const bundle = { bundle: true, minify: true, target: "es2022" };
await build({
  ...bundle,
  entryPoints: ["src/extension.ts"],
  outfile: "dist/extension.js",
  platform: "node",
  external: ["vscode"],
});
await build({ ...bundle, entryPoints: ["src/view/main.ts"], outfile: "dist/view.js" });

await createVSIX({
  packagePath: "tla-induct.vsix",
  target: `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});

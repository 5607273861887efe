import { existsSync } from "node:fs";
import { homedir } from "node:os";
import * as path from "node:path";
import * as vscode from "vscode";

export const SECTION = "tla-induct";

const LLM_SETTINGS = [
  "provider",
  "model",
  "url",
  "command",
  "maxCalls",
  "maxTokens",
  "maxReplyTokens",
  "timeout",
  "temperature",
];
const LLM_PATHS = ["prompts", "log", "replay"];

/**
 * A setting that a workspace must not control. Its `machine` scope is not enough: a workspace can
 * still set the object that holds it.
 */
function userSetting(key: string): unknown {
  return vscode.workspace.getConfiguration(SECTION).inspect(key)?.globalValue;
}

/** A relative path starts at the home folder, never in the workspace. */
function userPath(key: string): string | undefined {
  const value = userSetting(key);
  if (typeof value !== "string" || value === "") return undefined;
  return path.resolve(homedir(), value.replace(/^~(?=[/\\])/, "."));
}

/** A bare name is left for the PATH. */
function userProgram(key: string): string | undefined {
  const value = userSetting(key);
  return typeof value === "string" && /^[^/\\]+$/.test(value) ? value : userPath(key);
}

export function serverPath(context: vscode.ExtensionContext): string {
  const name = process.platform === "win32" ? "tla-induct.exe" : "tla-induct";
  return userProgram("serverPath") ?? context.asAbsolutePath(path.join("server", name));
}

function jarOfTlaExtension(name: string): string | undefined {
  const extension = vscode.extensions.getExtension("tlaplus.vscode-ide");
  const jar = extension && path.join(extension.extensionPath, "tools", name);
  return jar !== undefined && existsSync(jar) ? jar : undefined;
}

export function serverSettings(): object {
  const ours = vscode.workspace.getConfiguration(SECTION);
  const shared = vscode.workspace.getConfiguration("tlaplus");
  const llm = [
    ...LLM_SETTINGS.map((key) => [key, userSetting(`llm.${key}`)] as const),
    ...LLM_PATHS.map((key) => [key, userPath(`llm.${key}`)] as const),
  ];
  return {
    timeout: ours.get("timeout"),
    jobs: ours.get("jobs"),
    seed: ours.get("seed"),
    liveCheck: ours.get("liveCheck"),
    modulePaths: [
      ours.get("modulePaths", []),
      shared.get("moduleSearchPaths", []),
      jarOfTlaExtension("CommunityModules-deps.jar") ?? [],
    ].flat(),
    proposers: userSetting("proposers"),
    llm: Object.fromEntries(llm),
    crossCheck: userSetting("crossCheck"),
    tlapmPath: userProgram("tlapmPath"),
    tlaToolsPath: userPath("tlaToolsPath") ?? jarOfTlaExtension("tla2tools.jar"),
  };
}

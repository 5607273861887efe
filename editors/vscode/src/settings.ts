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
function userSetting(key: string, section = SECTION): unknown {
  return vscode.workspace.getConfiguration(section).inspect(key)?.globalValue;
}

/** A relative path starts at the home folder, never in the workspace. */
function userPath(key: string, section = SECTION): string | undefined {
  const value = userSetting(key, section);
  if (typeof value !== "string" || value === "") return undefined;
  return path.resolve(homedir(), value.replace(/^~(?=[/\\])/, "."));
}

/** A bare name is left for the PATH, and so is a command that starts with one, or with a quote. */
function userProgram(key: string): string | undefined {
  const value = userSetting(key);
  return typeof value === "string" && /^(['"]|[^/\\\s]+(\s|$))/.test(value) ? value : userPath(key);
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

/** The TLA+ extension's command for the TLAPS language server, such as `opam exec -- tlapm_lsp`, leads to tlapm too. */
function tlapmOfTlaExtension(): string | undefined {
  const shared = vscode.workspace.getConfiguration("tlaplus");
  const setting = shared.inspect("tlaps.lspServerCommand");
  const command = setting?.globalValue ?? setting?.defaultValue;
  if (shared.get("tlaps.enabled") !== true || !Array.isArray(command)) return undefined;
  const words = command.map(String);
  const server = /tlapm_lsp(?=(\.exe)?$)/;
  const upToServer = words.slice(0, words.findIndex((word) => server.test(word)) + 1);
  const quoted = upToServer.map((word) => `'${word.replace(server, "tlapm").replaceAll("'", "'\\''")}'`);
  return quoted.length > 0 ? quoted.join(" ") : undefined;
}

function tools(): { modulePaths: string[]; tlapmPath?: string; tlaToolsPath?: string; z3Path?: string } {
  return {
    modulePaths: [
      vscode.workspace.getConfiguration(SECTION).get<string[]>("modulePaths", []),
      vscode.workspace.getConfiguration("tlaplus").get<string[]>("moduleSearchPaths", []),
      jarOfTlaExtension("CommunityModules-deps.jar") ?? [],
    ].flat(),
    tlapmPath: userProgram("tlapmPath") ?? tlapmOfTlaExtension(),
    tlaToolsPath: userPath("tlaToolsPath") ?? jarOfTlaExtension("tla2tools.jar"),
    z3Path: userProgram("z3Path"),
  };
}

export function javaEnvironment(): Record<string, string> {
  const home = userPath("java.home", "tlaplus");
  return home === undefined ? {} : { JAVA_HOME: home };
}

/** The same tools and modules for the commands, which read no settings. */
export function commandEnvironment(): Record<string, string> {
  const { modulePaths, tlapmPath, tlaToolsPath, z3Path } = tools();
  const searched = [...modulePaths, process.env.TLA_PATH ?? ""].filter((folder) => folder !== "");
  return {
    ...javaEnvironment(),
    ...(searched.length > 0 && { TLA_PATH: searched.join(path.delimiter) }),
    ...(tlapmPath !== undefined && { TLA_INDUCT_TLAPM: tlapmPath }),
    ...(tlaToolsPath !== undefined && { TLA2TOOLS_JAR: tlaToolsPath }),
    ...(z3Path !== undefined && { TLA_INDUCT_Z3: z3Path }),
  };
}

export function serverSettings(): object {
  const ours = vscode.workspace.getConfiguration(SECTION);
  const llm = [
    ...LLM_SETTINGS.map((key) => [key, userSetting(`llm.${key}`)] as const),
    ...LLM_PATHS.map((key) => [key, userPath(`llm.${key}`)] as const),
  ];
  return {
    timeout: ours.get("timeout"),
    jobs: ours.get("jobs"),
    seed: ours.get("seed"),
    liveCheck: ours.get("liveCheck"),
    proposers: userSetting("proposers"),
    llm: Object.fromEntries(llm),
    crossCheck: userSetting("crossCheck"),
    ...tools(),
  };
}

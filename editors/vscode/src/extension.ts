import { homedir } from "node:os";
import * as vscode from "vscode";
import {
  DidChangeConfigurationNotification,
  type ExecuteCommandSignature,
  LanguageClient,
  RevealOutputChannelOn,
  ShowMessageRequest,
  type ShowMessageRequestParams,
  State,
} from "vscode-languageclient/node";
import { EditorModels } from "./editorModels";
import { askForKey, keyEnvironment } from "./keys";
import { registerMcpServer } from "./mcp";
import { ProofView } from "./proofView";
import type { AskParams, ReportParams, Target } from "./protocol";
import { Reports } from "./reports";
import { SECTION, javaEnvironment, serverPath, serverSettings } from "./settings";
import { showStatus } from "./status";

class Extension {
  private client: LanguageClient | undefined;
  private restarts: Promise<void> = Promise.resolve();
  private readonly output = vscode.window.createOutputChannel("tla-induct");
  private readonly reports = new Reports();
  private readonly view: ProofView;
  private readonly models: EditorModels;
  /** The command that started the latest search of each spec. */
  private readonly searches = new Map<string, [string, Target]>();

  constructor(private readonly context: vscode.ExtensionContext) {
    this.view = new ProofView(context.extensionUri, this.reports);
    this.models = new EditorModels(context.globalState);
    registerMcpServer(context, this.output);
    context.subscriptions.push(
      this.output,
      this.reports,
      this.view,
      showStatus(this.reports),
      vscode.commands.registerCommand("tla-induct.restart", () => this.restart()),
      vscode.commands.registerCommand("tla-induct.setApiKey", () => askForKey(context.secrets)),
      vscode.commands.registerCommand("tla-induct.showOutput", () => {
        this.output.show(true);
      }),
      context.secrets.onDidChange(() => this.restart()),
      vscode.workspace.onDidChangeConfiguration((change) => this.reconfigure(change)),
    );
  }

  /** One at a time, since two clients cannot register the same commands. */
  restart(): Promise<void> {
    this.restarts = this.restarts.then(() => this.stop()).then(() => this.start());
    return this.restarts;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // The client ends a server that does not answer.
    await client?.dispose().catch(() => undefined);
  }

  private async start(): Promise<void> {
    const command = serverPath(this.context);
    const env = { ...process.env, ...javaEnvironment(), ...(await keyEnvironment(this.context.secrets)) };
    const client = new LanguageClient(
      SECTION,
      "tla-induct",
      // In the workspace, a relative command would find the workspace's programs.
      { command, args: ["lsp"], options: { cwd: homedir(), env } },
      {
        documentSelector: [{ scheme: "file", pattern: "**/*.{tla,cfg}" }],
        initializationOptions: () => ({ ...serverSettings(), reports: true, languageModels: true }),
        outputChannel: this.output,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        middleware: { executeCommand: (name, args, next) => this.execute(name, args, next) },
      },
    );
    client.onNotification("tla-induct/report", (params: ReportParams) => {
      const started = this.reports.update(params);
      if (started && vscode.workspace.getConfiguration(SECTION).get("revealProofView")) {
        this.view.show();
      }
    });
    client.onRequest("tla-induct/askModel", (params: AskParams) => this.models.ask(params));
    client.onNotification("tla-induct/stopAsking", ({ call }: { call: number }) => {
      this.models.stop(call);
    });
    client.onNotification("tla-induct/stuck", ({ uri }: { uri: string }) => void this.offerModel(uri));
    client.onDidChangeState(({ newState }) => {
      if (newState !== State.Stopped) return;
      this.reports.clear();
      this.models.stopAll();
    });
    try {
      await client.start();
      // Starting installs the client's own handler.
      client.onRequest(ShowMessageRequest.type, ask);
      this.client = client;
    } catch {
      void vscode.window.showErrorMessage(
        `tla-induct could not start ${command}. Check the setting tla-induct.serverPath.`,
      );
    }
  }

  private async reconfigure(change: vscode.ConfigurationChangeEvent): Promise<void> {
    if (change.affectsConfiguration(`${SECTION}.serverPath`) || change.affectsConfiguration("tlaplus.java.home")) {
      await this.restart();
    } else if (change.affectsConfiguration(SECTION) || change.affectsConfiguration("tlaplus")) {
      await this.sendSettings();
    }
  }

  private async sendSettings(): Promise<void> {
    await this.client?.sendNotification(DidChangeConfigurationNotification.type, { settings: serverSettings() });
  }

  private async offerModel(uri: string): Promise<void> {
    const search = this.searches.get(vscode.Uri.parse(uri).toString());
    if (!search || !(await this.models.offer())) return;
    await this.sendSettings();
    await vscode.commands.executeCommand(...search);
  }

  private async execute(name: string, [given]: unknown[], next: ExecuteCommandSignature): Promise<unknown> {
    if (name === "tla-induct.showResult") this.view.show();
    const target = this.target(given);
    const cancelsAll = name === "tla-induct.cancel" && target !== given && this.reports.current?.status !== "running";
    if (cancelsAll) return next(name, []);
    if (!target) return vscode.window.showInformationMessage("Open a .tla file first.");
    // The proof extends the file on disk.
    if (name === "tla-induct.prove") await vscode.workspace.save(vscode.Uri.parse(target.uri));
    if (name === "tla-induct.synthesize" || name === "tla-induct.repair") {
      this.searches.set(vscode.Uri.parse(target.uri).toString(), [name, target]);
    }
    const shown = vscode.window.activeTextEditor?.document.uri.fsPath;
    if (name === "tla-induct.chooseModel" && target !== given && shown?.endsWith(".cfg")) target.name = shown;
    return next(name, [target]);
  }

  /** Code actions and lenses name their target. From the palette, it is what the cursor is on. */
  private target(given: unknown): Target | undefined {
    if (typeof given === "object" && given !== null && "uri" in given) return given as Target;
    const uri = (given instanceof vscode.Uri ? given : this.reports.spec)?.toString();
    if (uri === undefined) return undefined;
    const editor = vscode.window.activeTextEditor;
    if (editor?.document.uri.toString() !== uri) return { uri };
    const { line, character } = editor.selection.active;
    return { uri, position: { line, character } };
  }
}

/** A notification has room for only a few buttons. */
async function ask({ message, actions = [] }: ShowMessageRequestParams): Promise<{ title: string } | null> {
  const titles = actions.map(({ title }) => title);
  const title = await (titles.length > 3
    ? vscode.window.showQuickPick(titles, { placeHolder: message, ignoreFocusOut: true })
    : vscode.window.showInformationMessage(message, ...titles));
  return title === undefined ? null : { title };
}

let extension: Extension | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  extension = new Extension(context);
  await extension.restart();
}

export async function deactivate(): Promise<void> {
  await extension?.stop();
}

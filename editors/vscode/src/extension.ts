import { homedir } from "node:os";
import * as vscode from "vscode";
import {
  DidChangeConfigurationNotification,
  type ExecuteCommandSignature,
  LanguageClient,
  RevealOutputChannelOn,
  State,
} from "vscode-languageclient/node";
import { askForKey, keyEnvironment } from "./keys";
import { ProofView } from "./proofView";
import type { ReportParams, Target } from "./protocol";
import { Reports } from "./reports";
import { SECTION, serverPath, serverSettings } from "./settings";
import { showStatus } from "./status";

class Extension {
  private client: LanguageClient | undefined;
  private restarts: Promise<void> = Promise.resolve();
  private readonly output = vscode.window.createOutputChannel("tla-induct");
  private readonly reports = new Reports();
  private readonly view: ProofView;

  constructor(private readonly context: vscode.ExtensionContext) {
    this.view = new ProofView(context.extensionUri, this.reports);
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
    const env = { ...process.env, ...(await keyEnvironment(this.context.secrets)) };
    const client = new LanguageClient(
      SECTION,
      "tla-induct",
      // In the workspace, a relative command would find the workspace's programs.
      { command, args: ["lsp"], options: { cwd: homedir(), env } },
      {
        documentSelector: [{ scheme: "file", pattern: "**/*.{tla,cfg}" }],
        initializationOptions: () => ({ ...serverSettings(), reports: true }),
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
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Stopped) this.reports.clear();
    });
    try {
      await client.start();
      this.client = client;
    } catch {
      void vscode.window.showErrorMessage(
        `tla-induct could not start ${command}. Check the setting tla-induct.serverPath.`,
      );
    }
  }

  private async reconfigure(change: vscode.ConfigurationChangeEvent): Promise<void> {
    if (change.affectsConfiguration(`${SECTION}.serverPath`)) {
      await this.restart();
    } else if (change.affectsConfiguration(SECTION) || change.affectsConfiguration("tlaplus")) {
      await this.client?.sendNotification(DidChangeConfigurationNotification.type, {
        settings: serverSettings(),
      });
    }
  }

  private async execute(name: string, [given]: unknown[], next: ExecuteCommandSignature): Promise<unknown> {
    if (name === "tla-induct.showResult") this.view.show();
    const target = this.target(given);
    const cancelsAll = name === "tla-induct.cancel" && target !== given && this.reports.current?.status !== "running";
    if (cancelsAll) return next(name, []);
    if (!target) return vscode.window.showInformationMessage("Open a .tla file first.");
    // The proof extends the file on disk.
    if (name === "tla-induct.prove") await vscode.workspace.save(vscode.Uri.parse(target.uri));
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

let extension: Extension | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  extension = new Extension(context);
  await extension.restart();
}

export async function deactivate(): Promise<void> {
  await extension?.stop();
}

import * as vscode from "vscode";
import type { Location, ViewMessage } from "./protocol";
import type { Reports } from "./reports";

/** The panel beside the editor. It shows the report on the current spec. */
export class ProofView implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  /** The spec whose supports the server was asked for. */
  private requested: string | undefined;
  private readonly listener: vscode.Disposable;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly reports: Reports,
  ) {
    this.listener = reports.onDidChange(() => {
      this.refresh();
    });
  }

  show(): void {
    if (this.panel) {
      this.panel.reveal(undefined, true);
      return;
    }
    const panel = vscode.window.createWebviewPanel(
      "tla-induct.proof",
      "Proof",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, enableFindWidget: true, localResourceRoots: [this.extensionUri] },
    );
    panel.webview.html = this.page(panel.webview);
    panel.webview.onDidReceiveMessage((message: ViewMessage) => this.receive(message));
    panel.onDidDispose(() => (this.panel = undefined));
    this.panel = panel;
  }

  private refresh(): void {
    if (!this.panel) return;
    const name = this.reports.spec?.path.split("/").pop();
    this.panel.title = name === undefined ? "Proof" : `Proof: ${name}`;
    const report = this.reports.current;
    void this.panel.webview.postMessage(report ?? null);

    // The server works out the graph only for a spec whose proof is looked at.
    const uri = this.reports.spec?.toString();
    if (!report) this.requested = undefined;
    else if (this.panel.visible && report.status === "inductive" && report.supports.length === 0 && this.requested !== uri) {
      this.requested = uri;
      void vscode.commands.executeCommand("tla-induct.showResult", { uri });
    }
  }

  private async receive(message: ViewMessage): Promise<void> {
    switch (message.kind) {
      case "ready":
        this.refresh();
        break;
      case "reveal":
        await reveal(message.location);
        break;
      case "cancel":
      case "repair":
        await vscode.commands.executeCommand(`tla-induct.${message.kind}`, {
          uri: this.reports.spec?.toString(),
        });
    }
  }

  private page(webview: vscode.Webview): string {
    const url = (file: string): string =>
      webview.asWebviewUri(vscode.Uri.joinPath(this.extensionUri, file)).toString();
    const policy = `default-src 'none'; style-src ${webview.cspSource}; script-src ${webview.cspSource}`;
    return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="stylesheet" href="${url("media/view.css")}">
</head>
<body><script src="${url("dist/view.js")}"></script></body>
</html>`;
  }

  dispose(): void {
    this.listener.dispose();
    this.panel?.dispose();
  }
}

async function reveal({ uri, range: { start, end } }: Location): Promise<void> {
  const target = vscode.Uri.parse(uri);
  const editors = vscode.window.visibleTextEditors;
  const editor = editors.find(({ document }) => document.uri.toString() === target.toString());
  await vscode.window.showTextDocument(target, {
    viewColumn: (editor ?? editors[0])?.viewColumn ?? vscode.ViewColumn.One,
    selection: new vscode.Range(start.line, start.character, end.line, end.character),
  });
}

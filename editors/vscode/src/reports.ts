import * as vscode from "vscode";
import type { Report, ReportParams } from "./protocol";

/** The latest report on each spec, and which spec the user is working on. */
export class Reports implements vscode.Disposable {
  private readonly byUri = new Map<string, Report>();
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly listeners: vscode.Disposable[];
  readonly onDidChange = this.changed.event;

  /** The spec that had the focus last. It stays while the proof view, a .cfg or a TLAPS proof has the focus. */
  spec: vscode.Uri | undefined;

  constructor() {
    this.follow(vscode.window.activeTextEditor);
    this.listeners = [
      vscode.window.onDidChangeActiveTextEditor((editor) => {
        this.follow(editor);
      }),
      vscode.workspace.onDidCloseTextDocument(({ uri }) => {
        if (uri.toString() === this.spec?.toString()) this.spec = undefined;
        this.update({ uri: uri.toString(), report: null });
      }),
    ];
  }

  get current(): Report | undefined {
    return this.spec && this.byUri.get(this.spec.toString());
  }

  get anyRunning(): boolean {
    return [...this.byUri.values()].some((report) => report.status === "running");
  }

  /** Returns whether the report is the first of a run. */
  update({ uri, report }: ReportParams): boolean {
    const key = vscode.Uri.parse(uri).toString();
    const started = report?.status === "running" && this.byUri.get(key)?.status !== "running";
    if (report) this.byUri.set(key, report);
    else this.byUri.delete(key);
    this.changed.fire();
    return started;
  }

  clear(): void {
    this.byUri.clear();
    this.changed.fire();
  }

  private follow(editor: vscode.TextEditor | undefined): void {
    const uri = editor?.document.uri;
    if (uri?.scheme === "file" && /(?<!_proof)\.tla$/.test(uri.path)) this.spec = uri;
    this.changed.fire();
  }

  dispose(): void {
    vscode.Disposable.from(this.changed, ...this.listeners).dispose();
  }
}

import * as vscode from "vscode";
import { type Report, type Status, STATUS_LABELS } from "./protocol";
import type { Reports } from "./reports";

const ICONS: Record<Status, string> = {
  running: "sync~spin",
  checking: "sync",
  inductive: "pass",
  "not-inductive": "warning",
  unsafe: "error",
  proved: "verified",
  unproved: "warning",
  unknown: "question",
  cancelled: "circle-slash",
  error: "error",
};

function label(report: Report): string {
  if (report.status !== "running" || report.frame === null) return STATUS_LABELS[report.status];
  return `Frame ${report.frame}, ${report.clauses ?? 0} clause${report.clauses === 1 ? "" : "s"}`;
}

export function showStatus(reports: Reports): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);
  item.name = "tla-induct";
  item.command = "tla-induct.showResult";
  const listener = reports.onDidChange(() => {
    void vscode.commands.executeCommand("setContext", "tla-induct.running", reports.anyRunning);
    const report = reports.current;
    if (!report || report.outdated) {
      item.hide();
      return;
    }
    item.text = `$(${ICONS[report.status]}) ${label(report)}`;
    item.tooltip = report.summary;
    item.show();
  });
  return vscode.Disposable.from(item, listener);
}

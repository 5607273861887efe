import * as vscode from "vscode";
import { SECTION, commandEnvironment, serverPath } from "./settings";

/** What VS Code has from 1.101 on. The extension also runs on 1.100, whose types lack it. */
interface McpApi {
  McpStdioServerDefinition: new (label: string, command: string, args: string[], env: Record<string, string>) => {
    cwd?: vscode.Uri;
  };
  lm: {
    registerMcpServerDefinitionProvider(
      id: string,
      provider: { onDidChangeMcpServerDefinitions: vscode.Event<void>; provideMcpServerDefinitions(): object[] },
    ): vscode.Disposable;
  };
}

/** Offers `tla-induct mcp` to the editor's agents. */
export function registerMcpServer(context: vscode.ExtensionContext, output: vscode.OutputChannel): void {
  const api = vscode as unknown as McpApi;
  const changed = new vscode.EventEmitter<void>();
  const define = (): object[] => {
    const server = new api.McpStdioServerDefinition(SECTION, serverPath(context), ["mcp"], commandEnvironment());
    server.cwd = vscode.workspace.workspaceFolders?.[0]?.uri;
    return [server];
  };
  try {
    context.subscriptions.push(
      api.lm.registerMcpServerDefinitionProvider(SECTION, {
        onDidChangeMcpServerDefinitions: changed.event,
        provideMcpServerDefinitions: define,
      }),
      changed,
      vscode.workspace.onDidChangeConfiguration((change) => {
        if (change.affectsConfiguration(SECTION) || change.affectsConfiguration("tlaplus")) changed.fire();
      }),
    );
  } catch (error) {
    output.appendLine(`This editor does not take an MCP server from an extension: ${String(error)}`);
  }
}

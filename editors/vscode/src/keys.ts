import * as vscode from "vscode";

const PROVIDERS = [
  { label: "Anthropic", variable: "ANTHROPIC_API_KEY" },
  { label: "OpenAI-compatible", variable: "OPENAI_API_KEY" },
];

/** Keys reach the server in its environment, so that no trace of the protocol can show them. */
export async function keyEnvironment(secrets: vscode.SecretStorage): Promise<NodeJS.ProcessEnv> {
  const environment: NodeJS.ProcessEnv = {};
  for (const { variable } of PROVIDERS) {
    const key = await secrets.get(variable);
    if (key !== undefined) environment[variable] = key;
  }
  return environment;
}

export async function askForKey(secrets: vscode.SecretStorage): Promise<void> {
  const provider = await vscode.window.showQuickPick(PROVIDERS, { placeHolder: "Whose key?" });
  if (!provider) return;
  const key = await vscode.window.showInputBox({
    prompt: `Your ${provider.label} API key. Leave it empty to delete the stored one.`,
    password: true,
    ignoreFocusOut: true,
  });
  if (key === undefined) return;
  await (key.trim() === ""
    ? secrets.delete(provider.variable)
    : secrets.store(provider.variable, key.trim()));
}

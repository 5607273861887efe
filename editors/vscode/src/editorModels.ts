import * as vscode from "vscode";
import type { AskParams, AskResult } from "./protocol";
import { SECTION } from "./settings";

const NEVER_OFFER = "neverOfferModel";
const JUSTIFICATION = "tla-induct sends your spec to the model, which guesses lemmas for its invariant.";

/** Answers the server's prompts with the language models that the editor has. */
export class EditorModels {
  private readonly calls = new Map<number, vscode.CancellationTokenSource>();
  private isOffering = false;

  constructor(private readonly state: vscode.Memento) {}

  async ask(params: AskParams): Promise<AskResult> {
    const call = new vscode.CancellationTokenSource();
    this.calls.set(params.call, call);
    try {
      return await complete(params, call.token);
    } catch (error) {
      return { kind: "failed", message: error instanceof Error ? error.message : String(error) };
    } finally {
      this.stop(params.call);
    }
  }

  stop(call: number): void {
    this.calls.get(call)?.cancel();
    this.calls.delete(call);
  }

  stopAll(): void {
    for (const call of this.calls.keys()) this.stop(call);
  }

  /** Returns whether the user has made one of the editor's models the provider. Nothing is sent before. */
  async offer(): Promise<boolean> {
    if (this.isOffering || this.state.get(NEVER_OFFER) === true) return false;
    this.isOffering = true;
    try {
      const model = await this.askForModel();
      if (!model) return false;
      const settings = vscode.workspace.getConfiguration(SECTION);
      await settings.update("llm.model", model.id, vscode.ConfigurationTarget.Global);
      await settings.update("llm.provider", "editor", vscode.ConfigurationTarget.Global);
      return true;
    } finally {
      this.isOffering = false;
    }
  }

  private async askForModel(): Promise<vscode.LanguageModelChat | undefined> {
    const models = await vscode.lm.selectChatModels();
    if (models.length === 0) return undefined;
    const [use, never] = ["Choose a Model", "Don't Ask Again"];
    const answer = await vscode.window.showInformationMessage(
      "The built-in search is stuck. One of the editor's language models can guess lemmas, in this run " +
        "and in later ones. It is sent your spec, and uses your quota.",
      use,
      never,
    );
    if (answer === never) await this.state.update(NEVER_OFFER, true);
    if (answer !== use) return undefined;
    const items = models.map((model) => ({ label: model.name, description: model.vendor, model }));
    return (await vscode.window.showQuickPick(items, { placeHolder: "Which model may read your specs?" }))?.model;
  }
}

async function complete({ prompt, model: name, maxBytes }: AskParams, token: vscode.CancellationToken): Promise<AskResult> {
  const models = await vscode.lm.selectChatModels();
  const model = name === null ? models[0] : (models.find(({ id }) => id === name) ?? models.find(({ family }) => family === name));
  if (!model) {
    const known = models.map(({ id }) => id).join(", ");
    throw new Error(known === "" ? "the editor has no language model" : `the editor has no model ${name ?? ""}, only ${known}`);
  }
  if ((await model.countTokens(prompt, token)) > model.maxInputTokens) {
    return { kind: "tooLong", message: `${model.name} reads at most ${model.maxInputTokens} tokens` };
  }
  const messages = [vscode.LanguageModelChatMessage.User(prompt)];
  const response = await model.sendRequest(messages, { justification: JUSTIFICATION }, token);
  let text = "";
  for await (const part of response.text) {
    text += part;
    if (text.length >= maxBytes) break;
  }
  return { kind: "text", text };
}

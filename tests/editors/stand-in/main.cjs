// An extension that gives the editor a language model. It adds each prompt to the workspace's file
// `prompts`, and answers with its file `reply`.
const fs = require("node:fs");
const path = require("node:path");
const vscode = require("vscode");

exports.activate = () => {
  const file = (name) => path.join(vscode.workspace.workspaceFolders[0].uri.fsPath, name);
  const provider = {
    provideTokenCount: async (text) => Math.ceil(text.length / 4),
    async provideLanguageModelResponse([message], _options, _caller, progress) {
      fs.appendFileSync(file("prompts"), message.content[0].value);
      for (const piece of fs.readFileSync(file("reply"), "utf8").match(/.{1,40}/gs)) {
        progress.report({ index: 0, part: new vscode.LanguageModelTextPart(piece) });
      }
    },
  };
  const model = { vendor: "tests", name: "Stand-in", family: "stand-in", version: "1" };
  vscode.lm.registerChatModelProvider("first", provider, { ...model, maxInputTokens: 9000, maxOutputTokens: 9000 });
  fs.writeFileSync(file("registered"), "");
};

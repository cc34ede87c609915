// Octave in VS Code: starts `octave lsp`, and performs with it.
"use strict";

const vscode = require("vscode");
const { ExecuteCommandRequest, LanguageClient, MessageType, ShowMessageNotification, State } = require("vscode-languageclient/node");

const LANGUAGE = "octave-music";

/** @typedef {{ uri: string, ranges: import("vscode-languageclient").Range[] }} Sounding */

/**
 * Two extensions for GNU Octave have commands that are named as the server's, and VS Code lets only one have a name.
 * So the server's are not registered, and are reached through one of our own.
 */
class OctaveClient extends LanguageClient {
  /** @param {Parameters<LanguageClient["registerFeature"]>[0]} feature */
  registerFeature(feature) {
    if (!("registrationType" in feature && feature.registrationType.method === ExecuteCommandRequest.method)) {
      super.registerFeature(feature);
    }
  }
}

/**
 * @template {vscode.CodeLens | vscode.CodeAction | vscode.Command} T
 * @param {T[] | null | undefined} offers
 * @returns {T[] | null | undefined}
 */
function redirected(offers) {
  for (const { command } of offers ?? []) {
    if (typeof command === "object") {
      command.arguments = [command.command, ...(command.arguments ?? [])];
      command.command = "octaveMusic.execute";
    }
  }
  return offers;
}

/** @type {LanguageClient | undefined} */
let client;

/** Lights up the words that sound. */
class Lights {
  style = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor("octave.sounding"),
    borderRadius: "2px",
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  });

  /** @type {Map<string, vscode.Range[]>} */
  lit = new Map();

  /** @param {Sounding} sounding */
  show({ uri, ranges }) {
    const converted = ranges.map(({ start, end }) => new vscode.Range(start.line, start.character, end.line, end.character));
    this.lit.set(vscode.Uri.parse(uri).toString(), converted);
    this.draw();
  }

  clear() {
    this.lit.clear();
    this.draw();
  }

  draw() {
    for (const editor of vscode.window.visibleTextEditors.filter((shown) => shown.document.languageId === LANGUAGE)) {
      editor.setDecorations(this.style, this.lit.get(editor.document.uri.toString()) ?? []);
    }
  }
}

/** What the instrument says: all of it in the output channel, and its last line in the status bar. */
class Log {
  channel = vscode.window.createOutputChannel("Octave", { log: true });
  status = vscode.window.createStatusBarItem(vscode.StatusBarAlignment.Left);
  // An error's own line must not be covered by the end of its report.
  hasComplained = false;

  /**
   * @param {string} text
   * @param {"error" | "warning"} [trouble]
   */
  say(text, trouble) {
    this.channel.appendLine(text);
    if (trouble || !this.hasComplained) {
      this.status.text = `$(unmute) ${text.slice(text.lastIndexOf("\n") + 1).slice(0, 120)}`;
      this.status.backgroundColor = trouble && new vscode.ThemeColor(`statusBarItem.${trouble}Background`);
      this.status.show();
    }
    this.hasComplained ||= trouble !== undefined;
  }
}

/**
 * @param {Lights} lights
 * @param {Log} log
 * @returns {Promise<void>}
 */
async function start(lights, log) {
  await client?.dispose().catch(() => undefined);
  const settings = vscode.workspace.getConfiguration("octaveMusic");
  const command = settings.get("path", "octave");
  const server = { command, args: ["lsp"] };
  client = new OctaveClient("octaveMusic", "Octave", server, {
    documentSelector: [{ language: LANGUAGE }],
    initializationOptions: { ...settings.get("options", {}), quiet: true },
    outputChannel: log.channel,
    middleware: {
      provideCodeLenses: async (document, token, next) => redirected(await next(document, token)),
      provideCodeActions: async (document, range, context, token, next) => redirected(await next(document, range, context, token)),
    },
  });
  client.onNotification("octave/sounding", (/** @type {Sounding} */ sounding) => lights.show(sounding));
  // In place of pop-ups, which would cover the set.
  client.onNotification(ShowMessageNotification.type, ({ type, message }) => {
    log.say(message, type === MessageType.Error ? "error" : type === MessageType.Warning ? "warning" : undefined);
  });
  client.onDidChangeState(({ newState }) => newState === State.Stopped && lights.clear());
  await client.start().catch(() => {
    log.say(`\`${command} lsp\` did not start. If that is GNU Octave, or is missing, set octaveMusic.path.`, "error");
  });
}

/**
 * @param {Log} log
 * @param {string} command one of the server's
 * @param {unknown[]} parameters
 * @returns {Promise<string>}
 */
async function execute(log, command, ...parameters) {
  log.hasComplained = false;
  const answer = String(await client?.sendRequest(ExecuteCommandRequest.type, { command, arguments: parameters }));
  log.say(answer);
  return answer;
}

/**
 * @param {Log} log
 * @returns {Promise<void>}
 */
async function runParagraph(log) {
  const editor = vscode.window.activeTextEditor;
  if (client && editor?.document.languageId === LANGUAGE) {
    const converter = client.code2ProtocolConverter;
    await execute(log, "octave.run", converter.asUri(editor.document.uri), converter.asRange(editor.selection));
  }
}

/**
 * @param {Log} log
 * @returns {Promise<void>}
 */
async function prompt(log) {
  const entry = await vscode.window.showInputBox({ prompt: "An entry, as at Octave's prompt", placeHolder: ":save set.mid" });
  if (entry && (await execute(log, "octave.enter", entry)).includes("\n")) {
    log.channel.show(true);
  }
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
  const lights = new Lights();
  const log = new Log();
  context.subscriptions.push(
    lights.style,
    log.channel,
    log.status,
    vscode.window.onDidChangeVisibleTextEditors(() => lights.draw()),
    vscode.commands.registerCommand("octaveMusic.execute", (command, ...parameters) => execute(log, command, ...parameters)),
    vscode.commands.registerCommand("octaveMusic.runParagraph", () => runParagraph(log)),
    vscode.commands.registerCommand("octaveMusic.stop", () => execute(log, "octave.enter", ":stop")),
    vscode.commands.registerCommand("octaveMusic.prompt", () => prompt(log)),
    vscode.commands.registerCommand("octaveMusic.restart", () => start(lights, log)),
  );
  await start(lights, log);
}

/** @returns {Promise<void>} */
async function deactivate() {
  await client?.dispose();
}

module.exports = { activate, deactivate };

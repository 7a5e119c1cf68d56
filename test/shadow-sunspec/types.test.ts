import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/processes.js";

const LIBRARY = JSON.stringify(resolve("shadow-sunspec/index.js"));

/** The compiler's complaints about a module, each with the line that it is about. */
function compile(source) {
  const file = join(scratchFolder(), "app.mts");
  writeFileSync(file, source);
  const options = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: [] };
  const program = ts.createProgram([file], options);
  const complaints = program
    .getSemanticDiagnostics(program.getSourceFile(file))
    .map(({ start, messageText }) => {
      const line = source.split("\n")[source.slice(0, start).split("\n").length - 1];
      return `${line.trim()} ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
    });
  return { file, complaints };
}

test("an editor knows SoC and refuses Soc", () => {
  const { complaints } = compile(`
    import { modelsOf, namedValues, scaledValues, type SunSpecDocument } from ${LIBRARY};
    declare const document: SunSpecDocument;
    const raw: number | undefined = modelsOf(document, 802)[0].fixed?.SoC;
    const make: string | 0 | undefined = modelsOf(document, 1)[0].fixed?.Mn;
    const cell: number | null | undefined = modelsOf(scaledValues(document), 805)[0].repeating?.[0].CellV;
    const { fixed } = modelsOf(namedValues(document), 802)[0];
    const alarms: string[] | null | undefined = fixed?.Evt1;
    fixed?.ChaSt === "CHARGING";
    fixed?.Soc;
    fixed?.ChaSt === "CHARGED";
    const unchecked: number | undefined = fixed?.SoC;
  `);
  expect(complaints).toEqual([
    expect.stringMatching(/^fixed\?\.Soc;.*Did you mean 'SoC'/),
    expect.stringMatching(/^fixed\?\.ChaSt === "CHARGED";.*no overlap/),
    expect.stringMatching(/^const unchecked.*'null' is not assignable/),
  ]);
});

test("the manual's examples compile, and print what they say", () => {
  const blocks = [...readFileSync("docs/reference/library.md", "utf8").matchAll(/```ts\n(.*?)```/gs)];
  const source = blocks.map(([, code]) => code.replaceAll('"sunbridge/shadow-sunspec"', LIBRARY)).join("");
  const { file, complaints } = compile(source);
  expect(complaints).toEqual([]);
  const promised = [...source.matchAll(/^console\.log.*; \/\/ (.*)$/gm)].map(([, output]) => output);
  const printed = execFileSync(process.execPath, ["--import", "tsx", file], {
    encoding: "utf8",
    env: { NO_COLOR: "1" },
  });
  expect(printed.trimEnd().split("\n")).toEqual(promised);
});

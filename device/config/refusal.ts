import { UsageError } from "../../common/error.js";
import { printable } from "../../common/text.js";

const MAX_LISTED = 30;

export type FileKind = "config" | "profile";
export type LineProblem = [line: number, text: string];

/** Lists a file's problems by line. `found` counts those that were not worth wording, too. */
export function refuse(
  what: FileKind,
  file: string,
  problems: LineProblem[],
  found = problems.length,
): never {
  const lines = problems
    .toSorted((a, b) => a[0] - b[0])
    .slice(0, MAX_LISTED)
    .map(([line, text]) => printable(`${file}:${line}: ${text}${text.endsWith("?") ? "" : "."}`));
  const error = new UsageError(`${what.toUpperCase()}_INVALID`, lines.join(" "), `Correct the ${what}`);
  const heading = `the ${what} has ${found} problems${found > lines.length ? " or more, among them" : ""}:`;
  error.message = `${error.code}: ${found === 1 ? lines[0] : [heading, ...lines].join("\n  ")}`;
  throw error;
}

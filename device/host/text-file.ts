import { readFileSync, statSync } from "node:fs";
import { codeOf, messageOf, UsageError } from "../../common/error.js";

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

function readBytes(path: string, what: string, maxBytes: number): Buffer {
  try {
    const file = statSync(path);
    if (!file.isFile()) throw new Error("it is not a file");
    if (file.size <= maxBytes) return readFileSync(path);
  } catch (cause) {
    const why = codeOf(cause) === "ENOENT" ? "it does not exist" : messageOf(cause);
    const problem = `cannot read the ${what} ${path}: ${why}`;
    throw new UsageError("FILE_UNREADABLE", problem, "Check the path and its permissions", { cause });
  }
  const problem = `the ${what} ${path} is over the limit of ${maxBytes / 1024} KB`;
  throw new UsageError("FILE_TOO_LARGE", problem, "Check that it is the right file");
}

/** Reads a file that a person may have saved: UTF-8 or UTF-16, with or without a mark, any line ending. */
export function readTextFile(path: string, what: string, maxBytes: number): string {
  const bytes = readBytes(path, what, maxBytes);
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch (cause) {
    const problem = `the ${what} ${path} is not UTF-8 or UTF-16 text`;
    throw new UsageError("FILE_ENCODING", problem, "Save it as UTF-8", { cause });
  }
}

export function readJsonFile(path: string, what: string, maxBytes: number): unknown {
  const text = readTextFile(path, what, maxBytes);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const position = /position (\d+)/.exec(messageOf(cause))?.[1];
    const line = position && ` on line ${text.slice(0, Number(position)).split("\n").length}`;
    const problem = `the ${what} ${path} is not valid JSON${line ?? ""} (${messageOf(cause).replace(/\s+/g, " ")})`;
    throw new UsageError("FILE_NOT_JSON", problem, "Correct it; JSON has no comments or trailing commas");
  }
}

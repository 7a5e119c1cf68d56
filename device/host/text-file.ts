import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { codeOf, messageOf, UsageError } from "../../common/error.js";

const MAX_JSON_DEPTH = 32;

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split("\n").length;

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

/**
 * Reads a file that a person may have saved: UTF-8 or UTF-16, with or without a mark, any line ending. Anything
 * else is `isLegacy`: it is in some code page, and all but its ASCII is a guess.
 */
export function readAnyText(
  path: string,
  what: string,
  maxBytes: number,
): { text: string; isLegacy: boolean } {
  const bytes = readBytes(path, what, maxBytes);
  const encoding = encodingOf(bytes);
  const isLegacy = encoding === "utf-8" && !isUtf8(bytes);
  try {
    const decoded = new TextDecoder(isLegacy ? "windows-1252" : encoding, { fatal: true }).decode(bytes);
    // The three characters are UTF-8's mark, as a code page reads it.
    return { text: decoded.replace(/^\xef\xbb\xbf/, "").replace(/\r\n?/g, "\n"), isLegacy };
  } catch (cause) {
    const problem = `the ${what} ${path} is not UTF-8 or UTF-16 text`;
    throw new UsageError("FILE_ENCODING", problem, "Save it as UTF-8", { cause });
  }
}

/** It names the line and not the text, which may be a password. */
export function encodingError(path: string, what: string, text: string, offset: number): UsageError {
  const problem = `the ${what} ${path} is not UTF-8 or UTF-16 text, and line ${lineAt(text, offset)} has a character that differs between code pages`;
  return new UsageError("FILE_ENCODING", problem, "Save it as UTF-8");
}

export function readTextFile(path: string, what: string, maxBytes: number): string {
  const { text, isLegacy } = readAnyText(path, what, maxBytes);
  if (isLegacy) throw encodingError(path, what, text, text.search(/\P{ASCII}/u));
  return text;
}

/** The limit that a JSON text passes, if any. */
function excessOf(text: string, maxObjects: number): string | undefined {
  let depth = 0;
  let objects = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') inString = !inString;
    else if (inString) at += char === "\\" ? 1 : 0;
    else if (char === "]" || char === "}") depth--;
    else if (char === "[" || char === "{") depth++;
    if (depth > MAX_JSON_DEPTH) return `is nested over ${MAX_JSON_DEPTH} deep on line ${lineAt(text, at)}`;
    if (!inString && char === "{" && ++objects > maxObjects) return `has over ${maxObjects} objects`;
  }
  return undefined;
}

export function readJsonFile(path: string, what: string, maxBytes: number, maxObjects = Infinity): unknown {
  const text = readTextFile(path, what, maxBytes);
  const excess = excessOf(text, maxObjects);
  if (excess)
    throw new UsageError(
      "FILE_TOO_LARGE",
      `the ${what} ${path} ${excess}`,
      "Check that it is the right file",
    );
  try {
    return JSON.parse(text);
  } catch (cause) {
    const position = /position (\d+)/.exec(messageOf(cause))?.[1];
    const line = position && ` on line ${lineAt(text, Number(position))}`;
    const problem = `the ${what} ${path} is not valid JSON${line ?? ""} (${messageOf(cause).replace(/\s+/g, " ")})`;
    throw new UsageError("FILE_NOT_JSON", problem, "Correct it; JSON has no comments or trailing commas");
  }
}

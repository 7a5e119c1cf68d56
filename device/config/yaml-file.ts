/** Reads a file as YAML, within limits that keep the work in proportion to the file's size. */
import {
  type Alias,
  Composer,
  CST,
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  Lexer,
  LineCounter,
  type Node,
  Parser,
  visit,
} from "yaml";
import { encodingError, readAnyText } from "../host/text-file.js";
import { type FileKind, type LineProblem, refuse } from "./refusal.js";

const MAX_BYTES = 256 * 1024;
const MAX_DEPTH = 20;
const MAX_ENTRIES = 30_000;
const MAX_ANCHORS = 1000;
const MAX_ALIASES = 1000;
const MAX_TEXT = 1024;

/** The library's own search for a repeated key takes time by the square of their number. */
const OPTIONS = { schema: "failsafe", merge: true, uniqueKeys: false, logLevel: "error" } as const;
const SYNTAX_FIX = "Check the indents and quotes; an item with [ ] in a [ ] list needs quotes";
/** Each of these is written at most once for a key or an item. */
const MARKS = new Set([",", "-", ":", "]", "}"]);
const TOO_MANY = `the file has over ${MAX_ENTRIES} keys and items. Check that it is the right file`;
const TOO_DEEP = `this is nested over ${MAX_DEPTH} deep. Check the brackets, indents and aliases`;

export interface YamlFile {
  /** Every value in it is text. */
  document: Document;
  /** Why it is not sound YAML. While there are any, `document` is a guess, and must not be expanded. */
  problems: LineProblem[];
  lineOf: (node: unknown) => number | undefined;
}

/** Stops at the first token that is past a limit, or whose meaning depends on an unknown code page. */
function* tokensOf(
  what: FileKind,
  file: string,
  source: string,
  isLegacy: boolean,
  lines: LineCounter,
): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  const stop = (problem: string): never =>
    refuse(what, file, [[lines.linePos(parser.offset - 1).line, problem]]);
  const marks: Record<string, number> = {};
  let anchors = 0;
  let previous = "";
  for (const lexeme of new Lexer().lex(source)) {
    const isComment = lexeme.startsWith("#") && previous !== CST.SCALAR;
    const unknownAt = isLegacy && !isComment ? lexeme.search(/\P{ASCII}/u) : -1;
    if (unknownAt >= 0) throw encodingError(file, what, source, parser.offset + unknownAt);
    yield* parser.next(lexeme);
    // The stack also holds the document and the current value.
    if (parser.stack.length > MAX_DEPTH + 2) stop(TOO_DEEP);
    if (MARKS.has(lexeme) && (marks[lexeme] = (marks[lexeme] ?? 0) + 1) > MAX_ENTRIES) stop(TOO_MANY);
    if (lexeme.startsWith("&") && previous !== CST.SCALAR && ++anchors > MAX_ANCHORS)
      stop(`the file has over ${MAX_ANCHORS} anchors. Remove those that no alias uses`);
    previous = lexeme;
  }
  yield* parser.end();
}

/** The first document, and the second if there is one. */
function compose(tokens: Iterable<CST.Token>, length: number): [Document, Document?] {
  // The library makes an Error of each fault, and a file can have one for each byte. Their stacks are the cost.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    const [first, second] = new Composer(OPTIONS).compose(tokens, true, length);
    return [first as Document, second];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

type Report = (node: unknown, problem: string) => void;

/** Checks keys and aliases, and gives the node that each alias stands for. */
function checkNames(document: Document, report: Report): Map<Alias, Node | undefined> {
  const anchors = new Map<string, Node>();
  const targets = new Map<Alias, Node | undefined>();
  visit(document, {
    Value(_, node) {
      if (node.anchor) anchors.set(node.anchor, node);
      if (!isMap(node)) return;
      const keys = new Set<unknown>();
      for (const { key } of node.items) {
        if (isCollection(key)) report(key, "a key must be text. Put a value that has { or [ in quotes");
        if (!isScalar(key)) continue;
        if (keys.has(key.value)) report(key, "Map keys must be unique. Remove one of the two");
        keys.add(key.value);
      }
    },
    Alias(role, alias) {
      const target = anchors.get(alias.source);
      targets.set(alias, target);
      if (!target)
        report(alias, "this alias has no anchor above it. Put a value that starts with * in quotes");
      else if (role === "key" && !isScalar(target)) report(alias, "a key must be text. Check the alias");
    },
  });
  return targets;
}

/** Measures the document as it is once each alias is replaced by what it stands for. */
function checkSize(document: Document, targets: Map<Alias, Node | undefined>, stop: Report): void {
  let entries = 0;
  let aliases = 0;
  function measure(node: unknown, depth: number): void {
    if (isAlias(node)) {
      if (++aliases > MAX_ALIASES) stop(node, `aliases are used over ${MAX_ALIASES} times. Use fewer`);
      measure(targets.get(node), depth);
    } else if (isPair(node)) {
      measure(node.key, depth);
      measure(node.value, depth);
    } else if (isCollection(node)) {
      entries += node.items.length;
      if (entries > MAX_ENTRIES) stop(node, TOO_MANY);
      if (depth > MAX_DEPTH) stop(node, TOO_DEEP);
      for (const item of node.items) measure(item, depth + 1);
    } else if (isScalar(node) && String(node.value).length > MAX_TEXT) {
      stop(
        node,
        `this text is over ${MAX_TEXT} characters long. Check its quotes, and that it is the right file`,
      );
    }
  }
  measure(document.contents, 1);
}

/** Refuses a file that is past a limit. A code page is accepted where it matters to comments alone. */
export function readYamlFile(file: string, what: FileKind): YamlFile {
  const { text, isLegacy } = readAnyText(file, what, MAX_BYTES);
  // Text copied from a web page is indented with no-break spaces. In some code pages, that byte is a letter.
  const source = text.replace(isLegacy ? /^[ \u00a0]+/gm : /\u00a0+/g, (spaces) => " ".repeat(spaces.length));
  const lines = new LineCounter();
  const [document, second] = compose(tokensOf(what, file, source, isLegacy, lines), source.length);
  const lineOf: YamlFile["lineOf"] = (node) =>
    isNode(node) && node.range ? lines.linePos(node.range[0]).line : undefined;

  // The parser's message can quote the line.
  const hasPassword = source.split("\n").map((line) => /password/i.test(line));
  const unquoted = `this line cannot be read. Put the password in single quotes. ${SYNTAX_FIX}`;
  const problems: LineProblem[] = [];
  const add = (line: number, problem: string): void =>
    void problems.push([line, hasPassword[line - 1] ? unquoted : problem]);
  // A tab upsets the lines after it too, which are not at fault.
  const tabs = document.errors.filter(({ code }) => code === "TAB_AS_INDENT");
  for (const { pos, message } of tabs.length > 0 ? tabs : document.errors)
    add(lines.linePos(pos[0]).line, `${message.slice(0, 200)}. ${SYNTAX_FIX}`);
  if (second) add(lines.linePos(second.range?.[0] ?? 0).line, "a second document starts here. Keep one");
  if (problems.length > 0) return { document, problems, lineOf };

  const targets = checkNames(document, (node, problem) => add(lineOf(node) ?? 1, problem));
  checkSize(document, targets, (node, problem) => refuse(what, file, [[lineOf(node) ?? 1, problem]]));
  return { document, problems, lineOf };
}

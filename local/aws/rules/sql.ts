import { isObject } from "../../../common/json.js";
import { type Expression, expression, NAME } from "./expression.js";
import type { RuleInput } from "./functions.js";
import { asString } from "./operators.js";
import { Tokens } from "./tokens.js";

export interface Query {
  /** Undefined where there is no FROM, so that only Basic Ingest reaches the rule. */
  filter?: string;
  where(input: RuleInput): boolean;
  /** Undefined for a bare `SELECT *`, which passes the payload on untouched. */
  select?: Expression;
}

type Entry = [key: string, value: unknown];
type Column = (input: RuleInput) => Entry[];

function column(tokens: Tokens): Column {
  const spreads = ["*", "{"].includes(tokens.peek());
  const value = expression(tokens);
  const key = tokens.accept("AS") ? tokens.take(NAME) : value.key;
  if (key !== undefined) return (input) => [[key, value(input)]];
  if (!spreads) throw tokens.unknown("a computed column without AS");
  return (input) => {
    const object = value(input);
    return isObject(object) ? Object.entries(object) : [];
  };
}

function selection(tokens: Tokens): Expression {
  if (tokens.accept("VALUE")) return expression(tokens);
  const columns = [column(tokens)];
  while (tokens.accept(",")) columns.push(column(tokens));
  return (input) =>
    Object.fromEntries(columns.flatMap((one) => one(input)).filter(([, value]) => value !== undefined));
}

/** Compiles a statement of AWS IoT SQL 2016-03-23, or throws if it uses a form that is not known here. */
export function compileSql(sql: string): Query {
  const bare = /^\s*select\s+\*\s*(?=from\b|where\b|$)/i.exec(sql);
  const tokens = new Tokens(sql);
  tokens.expect("SELECT");
  const select = bare ? void tokens.expect("*") : selection(tokens);
  const filter = tokens.accept("FROM") ? tokens.takeString() : undefined;
  const condition = tokens.accept("WHERE") ? expression(tokens) : () => true;
  tokens.expect("");
  return { filter, select, where: (input) => condition(input) === true };
}

/** Compiles text with `${expression}` in it. The result is undefined if any expression's is. */
export function compileSubstitution(text: string): (input: RuleInput) => string | undefined {
  const pieces = text.split(/\$\{([^}]*)\}/).map((piece, at): Expression => {
    if (at % 2 === 0) return () => piece.replaceAll("$$", "$");
    const tokens = new Tokens(piece);
    const value = expression(tokens);
    tokens.expect("");
    return value;
  });
  return (input) => {
    const values = pieces.map((piece) => asString(piece(input)));
    return values.includes(undefined) ? undefined : values.join("");
  };
}

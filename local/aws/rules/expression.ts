import { member } from "../../../common/json.js";
import { elementOf, type RuleInput, sqlFunctions } from "./functions.js";
import { asBoolean, asNumber, operatorLevels } from "./operators.js";
import type { Tokens } from "./tokens.js";

export interface Expression {
  (input: RuleInput): unknown;
  /** For a path into the payload, its last name: the key that SELECT gives it. */
  key?: string;
}

export const NAME = /^(?!(?:select|from|where|as|and|or|case|when|then|else|end)$)[a-z_]\w*$/i;
const CONSTANTS = { TRUE: true, FALSE: false, NULL: null, UNDEFINED: undefined };
/** AWS shows no condition as a function's argument, so none is taken here. */
const ARGUMENT_LEVEL = operatorLevels.findIndex((operators) => "+" in operators);

function call(name: string, tokens: Tokens): Expression {
  const args = tokens.list(")", () => expression(tokens, ARGUMENT_LEVEL));
  const apply = sqlFunctions[`${name.toLowerCase()}/${args.length}`];
  if (!apply) throw tokens.unknown(`the SQL function ${name} with ${args.length} arguments`);
  return (input) =>
    apply(
      args.map((arg) => arg(input)),
      input,
    );
}

function objectLiteral(tokens: Tokens): Expression {
  const members = tokens.list("}", () => {
    const key = tokens.takeString();
    tokens.expect(":");
    return { key, value: expression(tokens) };
  });
  return (input) => Object.fromEntries(members.map(({ key, value }) => [key, value(input)]));
}

function primary(tokens: Tokens): Expression {
  for (const [word, value] of Object.entries(CONSTANTS)) if (tokens.accept(word)) return () => value;
  if (/^['"\d]/.test(tokens.peek())) {
    const value = /^\d/.test(tokens.peek()) ? Number(tokens.take(/\d/)) : tokens.takeString();
    return () => value;
  }
  if (tokens.accept("*")) return ({ json }) => json;
  if (tokens.accept("{")) return objectLiteral(tokens);
  if (tokens.accept("[")) {
    const items = tokens.list("]", () => expression(tokens));
    return (input) => items.map((item) => item(input));
  }
  if (tokens.accept("(")) {
    const inner = expression(tokens);
    tokens.expect(")");
    return inner;
  }
  const key = tokens.take(NAME);
  if (tokens.accept("(")) return call(key, tokens);
  return Object.assign(({ json }: RuleInput) => member(json, key), { key });
}

function path(parent: Expression, tokens: Tokens): Expression {
  if (tokens.accept(".")) {
    const key = tokens.take(/^[a-z_]\w*$/i);
    return path(
      Object.assign((input: RuleInput) => member(parent(input), key), { key }),
      tokens,
    );
  }
  if (!tokens.accept("[")) return parent;
  const index = Number(tokens.take(/^\d+$/));
  tokens.expect("]");
  return path((input) => elementOf(parent(input), index), tokens);
}

function unary(tokens: Tokens): Expression {
  if (tokens.accept("NOT")) {
    const operand = unary(tokens);
    return (input) => {
      const value = asBoolean(operand(input));
      return value === undefined ? undefined : !value;
    };
  }
  if (tokens.accept("-")) {
    const operand = unary(tokens);
    return (input) => {
      const value = asNumber(operand(input));
      return value === undefined ? undefined : -value;
    };
  }
  return path(primary(tokens), tokens);
}

/** Compiles the expression at the cursor. */
export function expression(tokens: Tokens, level = 0): Expression {
  const operators = operatorLevels[level];
  if (!operators) return unary(tokens);
  let result = expression(tokens, level + 1);
  for (;;) {
    const apply = Object.entries(operators).find(([sign]) => tokens.accept(sign))?.[1];
    if (!apply) return result;
    const [left, right] = [result, expression(tokens, level + 1)];
    result = (input) => apply(left(input), right(input));
  }
}

import { listOf } from "../../../common/json.js";
import { unsupported } from "../template/unsupported.js";

type Patterns = string | string[];

export interface Statement {
  Effect: "Allow" | "Deny";
  Action?: Patterns;
  NotAction?: Patterns;
  Resource?: Patterns;
  NotResource?: Patterns;
  Condition?: Record<string, Record<string, Patterns | boolean>>;
}

export interface PolicyDocument {
  Statement: Statement | Statement[];
}

/** A request's condition keys, which are also its policy variables. */
export type Context = Record<string, string | string[] | undefined>;

/** `*` is any run of characters, slashes included, and `?` is any one. */
export function isLike(text: string, pattern: string): boolean {
  let next = 0;
  let star: { next: number; at: number } | undefined;
  for (let at = 0; at < text.length;) {
    if (pattern[next] === "*") star = { next: ++next, at };
    else if (pattern[next] === "?" || pattern[next] === text[at]) [next, at] = [next + 1, at + 1];
    else if (star) [next, at] = [star.next, ++star.at];
    else return false;
  }
  return /^\**$/.test(pattern.slice(next));
}

const equals = (value: string, wanted: string): boolean => value === wanted;
const comparisons = new Map([
  ["StringEquals", equals],
  ["StringLike", isLike],
  ["ArnEquals", isLike],
  ["ArnLike", isLike],
  ["Bool", equals],
]);

type Test = (values: string[], wanted: string[]) => boolean;

function conditionTest(operator: string): Test {
  if (operator === "Null") return (values, wanted) => wanted.includes(String(values.length === 0));
  const [, quantifier, base = "", ifExists] =
    /^(?:(ForAllValues|ForAnyValue):)?(\w+?)(IfExists)?$/.exec(operator) ?? [];
  const compare = comparisons.get(base.replace("Not", ""));
  if (!compare) throw unsupported(`the policy condition ${operator}`);
  const negated = base.includes("Not");
  return (values, wanted) => {
    const holds = (value: string): boolean => wanted.some((one) => compare(value, one)) !== negated;
    if (quantifier === "ForAllValues") return values.every(holds);
    if (values.length === 0) return Boolean(ifExists) || (negated && !quantifier);
    return values.some(holds);
  };
}

function valuesOf(context: Context, key: string): string[] {
  const known = Object.keys(context).find((name) => name.toLowerCase() === key.toLowerCase());
  return known === undefined ? [] : listOf(context[known]);
}

/** Fills in policy variables. A pattern with a variable that the request lacks matches nothing. */
function fill(patterns: Patterns | boolean | undefined, context: Context): string[] {
  return listOf<string | boolean>(patterns).flatMap((pattern) => {
    const pieces = String(pattern).split(/\$\{([^}]*)\}/);
    const filled = pieces.map((piece, at) => (at % 2 === 0 ? piece : valuesOf(context, piece)[0]));
    return filled.includes(undefined) ? [] : [filled.join("")];
  });
}

function applies(statement: Statement, action: string, resource: string, context: Context): boolean {
  const { Action, NotAction, Resource, NotResource, Condition = {} } = statement;
  const namesAction = listOf(Action ?? NotAction).some((one) => isLike(action, one.toLowerCase()));
  if (namesAction === Boolean(NotAction)) return false;
  const namesResource = fill(Resource ?? NotResource, context).some((one) => isLike(resource, one));
  if (namesResource === Boolean(NotResource)) return false;
  return Object.entries(Condition).every(([operator, keys]) =>
    Object.entries(keys).every(([key, wanted]) =>
      conditionTest(operator)(valuesOf(context, key), fill(wanted, context)),
    ),
  );
}

/** A document's statements, refused now if one could not be judged later. */
export function statementsOf(document: PolicyDocument | string): Statement[] {
  const parsed = typeof document === "string" ? (JSON.parse(document) as PolicyDocument) : document;
  const statements = listOf(parsed.Statement);
  for (const { Condition = {} } of statements) Object.keys(Condition).forEach(conditionTest);
  return statements;
}

/** True if some statement allows the request and none denies it. */
export function allows(
  statements: Statement[],
  action: string,
  resource: string,
  context: Context = {},
): boolean {
  const applying = statements.filter((one) => applies(one, action.toLowerCase(), resource, context));
  return applying.length > 0 && applying.every(({ Effect }) => Effect === "Allow");
}

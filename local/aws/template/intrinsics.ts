import { isObject, mapValues, member } from "../../../common/json.js";
import { unsupported } from "./unsupported.js";

/** What a template's functions can refer to. */
export interface Scope {
  ref(id: string): unknown;
  attribute(id: string, name: string): unknown;
  condition(name: string): boolean;
  mappings: unknown;
  /** Applied to each string that is put together, which may turn out to be an AWS address. */
  localize(text: string): string;
}

function substitute(text: string, values: unknown, scope: Scope): string {
  return text.replace(/\$\{([^}]*)\}/g, (_, name: string) => {
    if (name.startsWith("!")) return `\${${name.slice(1)}}`;
    const [id = "", ...path] = name.split(".");
    const value =
      member(values, name) ?? (path.length > 0 ? scope.attribute(id, path.join(".")) : scope.ref(id));
    return value as string;
  });
}

function call(name: string, argument: unknown, scope: Scope): unknown {
  if (name === "Fn::If") {
    const [condition, whenTrue, whenFalse] = argument as [string, unknown, unknown];
    return resolveValue(scope.condition(condition) ? whenTrue : whenFalse, scope);
  }
  const resolved = resolveValue(argument, scope);
  const args: unknown[] = Array.isArray(resolved) ? resolved : [resolved];
  const [first, second] = args as [string, unknown];
  switch (name) {
    case "Ref":
      return scope.ref(first);
    case "Fn::GetAtt": {
      const [id = "", ...path] = args.join(".").split(".");
      return scope.attribute(id, path.join("."));
    }
    case "Fn::Join":
      return scope.localize((second as string[]).join(first));
    case "Fn::Sub":
      return scope.localize(substitute(first, second, scope));
    case "Fn::Select":
      return (second as unknown[])[Number(first)];
    case "Fn::Split":
      return (second as string).split(first);
    case "Fn::FindInMap":
      return member(scope.mappings, ...(args as string[]));
    case "Fn::Base64":
      return Buffer.from(first).toString("base64");
    case "Fn::ToJsonString":
      return JSON.stringify(resolved);
    case "Fn::Equals":
      return first === second;
    case "Fn::Not":
      return !first;
    case "Fn::And":
      return args.every(Boolean);
    case "Fn::Or":
      return args.some(Boolean);
    case "Condition":
      return scope.condition(first);
    default:
      throw unsupported(`the template function ${name}`);
  }
}

/** Replaces each CloudFormation function in a value with its result. */
export function resolveValue(value: unknown, scope: Scope): unknown {
  if (Array.isArray(value)) {
    return value.map((item) => resolveValue(item, scope)).filter((item) => item !== undefined);
  }
  if (!isObject(value)) return value;
  const [name = "", ...others] = Object.keys(value);
  const isCall = name === "Ref" || name.startsWith("Fn::") || typeof value.Condition === "string";
  if (isCall && others.length === 0) return call(name, value[name], scope);
  return mapValues(value, (item) => resolveValue(item, scope));
}

import { randomUUID } from "node:crypto";
import { member } from "../../../common/json.js";
import { ACCOUNT } from "../account.js";
import { asString, on } from "./operators.js";

/** A message as a rule sees it. */
export interface RuleInput {
  topic: string;
  /** The payload parsed, or undefined if it is not JSON. */
  json: unknown;
  clientId?: string;
  receivedAt: number;
}

export function elementOf(container: unknown, key: unknown): unknown {
  if (typeof key === "string") return member(container, key);
  const indexed = Array.isArray(container) || typeof container === "string";
  return indexed && typeof key === "number" ? container[key] : undefined;
}

const startsWith = on(asString, (text, prefix) => text.startsWith(prefix));
const endsWith = on(asString, (text, suffix) => text.endsWith(suffix));
const indexOf = on(asString, (text, part) => text.indexOf(part));
const matches = on(asString, (text, pattern) => {
  try {
    return new RegExp(pattern).test(text);
  } catch {
    return undefined;
  }
});

/** By lower-case name and number of arguments. */
export const sqlFunctions: Record<string, (args: unknown[], input: RuleInput) => unknown> = {
  "accountid/0": () => ACCOUNT,
  "clientid/0": (_, { clientId }) => clientId ?? "n/a",
  "endswith/2": ([text, suffix]) => endsWith(text, suffix),
  "get/2": ([container, key]) => elementOf(container, key),
  "indexof/2": ([text, part]) => indexOf(text, part),
  "isnull/1": ([value]) => value === null,
  "isundefined/1": ([value]) => value === undefined,
  "newuuid/0": () => randomUUID(),
  "regexp_matches/2": ([text, pattern]) => matches(text, pattern),
  "startswith/2": ([text, prefix]) => startsWith(text, prefix),
  "timestamp/0": (_, { receivedAt }) => receivedAt,
  "topic/0": (_, { topic }) => topic,
  "topic/1": ([level], { topic }) => topic.split("/")[Number(level) - 1],
};

import { member, parseJson } from "../../common/json.js";
import { BACKLOG_RULE } from "../../protocol/names.js";
import type { StackInfo } from "../aws/stack.js";

export interface Invocation {
  functionName: string;
  event: object;
}

type Select = (levels: string[], at: (...path: string[]) => unknown) => [bundle: string, event: object];

/** What each rule in lib/ selects, for a message that the rule could not deliver. */
const selections = new Map<unknown, Select>([
  [
    "sunbridge_head",
    (levels, at) => [
      "ingest",
      {
        thing: levels[2],
        shadow: levels[5],
        reported: at("current", "state", "reported"),
        previousReported: at("previous", "state", "reported"),
        previousTs: at("previous", "state", "reported", "ts"),
        wasReachable: at("previous", "state", "reported", "link", "reachable"),
        version: at("current", "version"),
        desired: at("current", "state", "desired"),
        previousDesired: at("previous", "state", "desired"),
        dates: at("current", "metadata", "desired"),
        previousDates: at("previous", "metadata", "desired"),
        previousOutcomes: at("previous", "state", "reported", "commands"),
      },
    ],
  ],
  [
    "sunbridge_classic",
    (levels, at) => [
      "ingest",
      {
        thing: levels[2],
        reported: at("current", "state", "reported"),
        previousReported: at("previous", "state", "reported"),
        previousWritten: at("previous", "metadata", "reported"),
        version: at("current", "version"),
      },
    ],
  ],
  [
    "sunbridge_deleted",
    (levels, at) => [
      "ingest",
      { thing: levels[2], shadow: levels[5], operation: levels[6], version: at("version") },
    ],
  ],
  [
    "sunbridge_classic_deleted",
    (levels, at) => ["ingest", { thing: levels[2], operation: levels[4], version: at("version") }],
  ],
  [
    "sunbridge_presence",
    (levels, at) => [
      "presence",
      {
        thing: levels[2],
        reported: at("current", "state", "reported"),
        version: at("current", "version"),
        written: at("current", "metadata", "reported", "online"),
        wasOnline: at("previous", "state", "reported", "online"),
        wasTwinSince: at("previous", "state", "reported", "twinSince"),
      },
    ],
  ],
  [
    BACKLOG_RULE,
    (levels, at) => {
      const [thing, device] = levels[0] === "$aws" ? levels.slice(3) : levels;
      const keys = ["format", "id", "kind", "readings", "packed", "events", "stretches", "canDefer"];
      return ["backlog", { thing, device, ...Object.fromEntries(keys.map((key) => [key, at(key)])) }];
    },
  ],
]);

/**
 * How to run a message of the failure queue again: a Lambda's failure record, or a rule's. A last will is
 * `obsolete`, since its agent may be back, and so is a receipt. Undefined for anything else.
 */
export function invocationFor(
  body: string,
  queuedAt: number,
  { functions }: StackInfo,
): Invocation | "obsolete" | undefined {
  const record = parseJson(body);
  const text = (...path: string[]): string => String(member(record, ...path));

  const failed = text("requestContext", "functionArn").split(":")[6];
  if (failed !== undefined && Object.values(functions).includes(failed)) {
    return {
      functionName: failed,
      event: { ...(member(record, "requestPayload") as object), replayed: true },
    };
  }

  if (["sunbridge_will", "sunbridge_receipt"].includes(text("ruleName"))) return "obsolete";
  const select = selections.get(text("ruleName"));
  if (!select) return undefined;
  const payload = parseJson(Buffer.from(text("base64OriginalPayload"), "base64").toString());
  const [bundle, event] = select(text("topic").split("/"), (...path) => member(payload, ...path));
  const functionName = functions[bundle];
  return functionName
    ? { functionName, event: { ...event, receivedAt: queuedAt, replayed: true } }
    : undefined;
}

import { STATUS_CODES } from "node:http";
import { SunbridgeError, UsageError } from "../../common/error.js";
import type { Problem } from "../../protocol/api.js";

/** A failure that the caller is told of as it is. */
export class Refusal extends SunbridgeError {
  constructor(
    readonly status: number,
    code: string,
    problem: string,
    fix: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(code, problem, fix);
  }
}

const STATUS_BY_CODE = new Map([
  ["REQUEST_INVALID", 400],
  ["DATASET_INVALID", 400],
  ["DEVICE_NOT_FOUND", 404],
  ["DEVICE_IS_CHARGER", 404],
  ["NO_READING", 404],
  ["BUSY", 409],
  ["DEVICE_INCOMPLETE", 409],
  ["DEVICE_UNLISTED", 409],
  ["NO_SESSION", 409],
  ["SCALE_UNKNOWN", 409],
  ["SHADOW_MALFORMED", 502],
  ["SHADOW_TOO_NEW", 502],
]);

/** In place of advice that is meant for an operator's command line. */
const FIXES = new Map([
  ["DEVICE_NOT_FOUND", "GET /v1/sites lists the token's devices"],
  ["DEVICE_UNLISTED", "GET /v1/sites lists the token's devices"],
  ["DEVICE_IS_CHARGER", "Use its der, shadow, history, events or vehicle"],
]);

/** AWS's own messages name roles and accounts, so they stay in the log. */
export function asRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (!(error instanceof SunbridgeError))
    return new Refusal(500, "INTERNAL", "the API failed", "Its log has the cause");
  const fix = FIXES.get(error.code) ?? error.fix;
  const status = error instanceof UsageError ? 400 : STATUS_BY_CODE.get(error.code);
  if (status) return new Refusal(status, error.code, error.problem, fix);
  if (error.code === "COMMAND_UNCONFIRMED")
    return new Refusal(502, error.code, "the command may or may not have been sent", error.fix);
  const retry = "Try again; if it lasts, the API's log has the cause";
  return new Refusal(503, "UNAVAILABLE", "a service behind the API failed", retry, { "Retry-After": "1" });
}

export function problemResponse({ status, code, problem, fix, headers }: Refusal): Response {
  const title = STATUS_CODES[status] ?? "Error";
  const body: Problem = { type: "about:blank", title, status, code, detail: `${problem}. ${fix}.` };
  return Response.json(body, { status, headers: { ...headers, "Content-Type": "application/problem+json" } });
}

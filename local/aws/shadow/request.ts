import { isUtf8 } from "node:buffer";
import { isObject, type JsonObject, member, parseJson } from "../../../common/json.js";

export type Operation = "get" | "update" | "delete";

export interface ShadowId {
  thing: string;
  /** Undefined for the classic shadow. */
  name?: string;
}

/** A request that the shadow service turns down. */
export class Rejection extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

const MAX_DEPTH = 8;
const MAX_TOKEN_BYTES = 64;
const SECTIONS = new Map([
  ["desired", "Desired"],
  ["reported", "Reported"],
]);

const isToken = (value: unknown): value is string =>
  typeof value === "string" && Buffer.byteLength(value) <= MAX_TOKEN_BYTES;

/** The token to echo, in a rejection too. */
export function clientTokenOf(body: unknown): string | undefined {
  const token = member(body, "clientToken");
  return isToken(token) ? token : undefined;
}

/** A request's JSON. Only an update needs to have any. */
export const bodyOf = (payload: Buffer, operation: Operation): unknown =>
  payload.length === 0 && operation !== "update" ? {} : parseJson(payload);

export function checkEnvelope(payload: Buffer, body: unknown): asserts body is JsonObject {
  if (!isUtf8(payload))
    throw new Rejection(415, "Unsupported documented encoding; supported encoding is UTF-8");
  if (!isObject(body)) throw new Rejection(400, "Invalid JSON");
  if (body.clientToken !== undefined && !isToken(body.clientToken))
    throw new Rejection(400, "Invalid clientToken");
  if (body.version !== undefined && !(Number.isInteger(body.version) && Number(body.version) >= 0)) {
    throw new Rejection(400, "Invalid version");
  }
}

function checkNode(node: unknown, depth: number, inArray: boolean): void {
  if (node === null && inArray) throw new Rejection(400, "State contains an invalid node");
  if (typeof node !== "object" || node === null) return;
  if (depth > MAX_DEPTH) {
    throw new Rejection(400, `JSON contains too many levels of nesting; maximum is ${MAX_DEPTH}`);
  }
  for (const child of Object.values(node)) checkNode(child, depth + 1, inArray || Array.isArray(node));
}

/** An update's `state`, checked. Null clears the shadow. */
export function patchOf({ state }: JsonObject): JsonObject | null {
  if (state === undefined) throw new Rejection(400, "Missing required node: state");
  if (state === null) return null;
  if (!isObject(state)) throw new Rejection(400, "State node must be an object");
  for (const [key, section] of Object.entries(state)) {
    const title = SECTIONS.get(key);
    if (!title) throw new Rejection(400, "State contains an invalid node");
    if (section !== null && !isObject(section)) throw new Rejection(400, `${title} node must be an object`);
    checkNode(section, 1, false);
  }
  return state;
}

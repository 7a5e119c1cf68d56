/** Where commands stand in a head's `desired`. Anything at all may have been written there. */
import { member, objectOr } from "../../common/json.js";
import { commandKey } from "../../protocol/head.js";
import type { Models, RawValue } from "../../shadow-sunspec/document.js";
import { formatPoint, type PointPath } from "../../shadow-sunspec/values/point-name.js";

export const MAX_ISSUER = 64;
const MAX_TEXT = 256;
const INDEX = /^(0|[1-9]\d{0,4})$/;
const POINT = /^[A-Za-z][\w-]{0,63}$/;

export interface Desired extends PointPath {
  raw: RawValue;
  modelId?: number;
  /** By AWS's clock, in seconds. */
  givenAt?: number;
  /** From its `CommandTerms`, like the next two. */
  id?: string;
  issuer?: string;
  until?: number;
}

export const keyOf = ({ key, repeat, name }: PointPath): string => commandKey(key, repeat, name);

/** The part of a model that holds one point. */
export const groupWith = ({ repeat, name }: PointPath, value: RawValue | null): object =>
  repeat === undefined ? { fixed: { [name]: value } } : { repeating: { [repeat]: { [name]: value } } };

const placeOf = ({ key, repeat, name }: PointPath): string[] =>
  repeat === undefined ? ["models", key, "fixed", name] : ["models", key, "repeating", repeat, name];

const asNumber = (value: unknown): number | undefined => (typeof value === "number" ? value : undefined);

const keysIn = (node: unknown, form: RegExp): string[] =>
  Object.keys(objectOr(node)).filter((key) => form.test(key));

function pathsIn(models: unknown): PointPath[] {
  return keysIn(models, INDEX).flatMap((key) => {
    const { fixed, repeating } = objectOr(member(models, key));
    const repeated = keysIn(repeating, INDEX).flatMap((repeat) =>
      keysIn(member(repeating, repeat), POINT).map((name) => ({ key, repeat, name })),
    );
    return [...keysIn(fixed, POINT).map((name) => ({ key, name })), ...repeated];
  });
}

/** `dates` is the shadow's `metadata.desired`. What is no command is left for the agent to refuse. */
export function commandsIn(desired: unknown, dates: unknown): Desired[] {
  return pathsIn(member(desired, "models")).flatMap((path) => {
    const raw = member(desired, ...placeOf(path));
    if (typeof raw !== "number" && !(typeof raw === "string" && raw.length <= MAX_TEXT)) return [];
    const givenAt = asNumber(member(dates, ...placeOf(path), "timestamp"));
    const command = { ...path, raw, givenAt, modelId: asNumber(member(desired, "models", path.key, "id")) };

    const { id, value, by, until } = objectOr(member(desired, "terms", keyOf(path)));
    const isLeftOver = value !== raw || member(dates, "terms", keyOf(path), "id", "timestamp") !== givenAt;
    if (typeof id !== "string" || isLeftOver) return command;
    const issuer = typeof by === "string" ? by.slice(0, MAX_ISSUER) : undefined;
    return { ...command, id, issuer, until: asNumber(until) };
  });
}

/** As `set` names the point, if `models` has the device's models of that id; without them, it lacks an index. */
export function nameOf(command: Desired, models: Models<unknown>): string {
  const { key, modelId = models[key]?.id } = command;
  if (modelId === undefined) return placeOf(command).join(".");
  return formatPoint({ models: models[key]?.id === modelId ? models : { [key]: { id: modelId } } }, command);
}

/** A command names a model by its position, so it means nothing once the chain has changed. */
import { member } from "../../common/json.js";
import type { Head } from "../../protocol/head.js";
import type { Fetched } from "../cloud/shadow/get.js";

const MAX_ID_LENGTH = 16;

const asId = (value: unknown): string | undefined =>
  typeof value === "string" ? value.slice(0, MAX_ID_LENGTH) : undefined;

/** The head's `map`, from what it shows now. `previous` is written only at a change, which makes AWS date it. */
export function mapKey(shown: unknown, currentId: string | undefined): Head["map"] {
  const shownId = asId(member(shown, "id"));
  const id = currentId ?? shownId;
  return id === undefined
    ? undefined
    : { id, previous: id === shownId ? asId(member(shown, "previous")) : shownId };
}

/** `givenAt` is by AWS's clock, in seconds. A change that the head does not show yet came after every command. */
export function mapChangedSince(
  givenAt: number,
  currentId: string,
  { reported, metadata }: Fetched,
): boolean {
  const shownId = asId(member(reported, "map", "id")) ?? currentId;
  const changedAt = member(metadata, "reported", "map", "previous", "timestamp");
  return shownId !== currentId || (typeof changedAt === "number" && !(givenAt > changedAt));
}

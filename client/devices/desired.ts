import { issuerIn, sortDesired } from "../../protocol/commands.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import type { PointPath } from "../../shadow-sunspec/values/point-name.js";

const MAX_TEXT = 256;

/** A command in a head's `desired`, as senders are shown it. */
export interface Desired extends PointPath {
  raw: RawValue;
  modelId?: unknown;
  /** By AWS's clock, in seconds. */
  givenAt?: number;
  /** From its `CommandTerms`, like the next two. */
  id?: string;
  issuer?: string;
  until?: number;
}

/** `dates` is the shadow's `metadata.desired`. What is no command is left for the agent to refuse. */
export const commandsIn = (desired: unknown, dates: unknown): Desired[] =>
  sortDesired(desired, dates).entries.flatMap(({ path, value: raw, modelId, givenAt, terms }) =>
    typeof raw === "number" || (typeof raw === "string" && raw.length <= MAX_TEXT)
      ? { ...path, raw, modelId, givenAt, id: terms?.id, issuer: issuerIn(terms), until: terms?.until }
      : [],
  );

import { jsonBytes, type JsonObject } from "../../../common/json.js";
import { epochSeconds } from "../account.js";
import { Journal } from "../folder/journal.js";
import { patchOf, Rejection, type ShadowId } from "./request.js";
import { deltaOf, mergeState, stamp, type Stamped } from "./state.js";

const MAX_STATE_BYTES = 8192;
const VERSION_KEPT_SECONDS = 48 * 3600;

type Shadow = Stamped & { version: number };
type Deleted = { version: number; deletedAt: number };

/** The messages that an operation leads to, by the last level of their topic. */
export interface Outcome {
  accepted: JsonObject;
  delta?: JsonObject;
  documents?: JsonObject;
}

const keyOf = ({ thing, name = "" }: ShadowId): string => `${thing}/${name}`;

/** The shadow documents, and the three operations on them. */
export class ShadowStore {
  private readonly shadows: Journal<Shadow | Deleted>;

  constructor(path: string) {
    this.shadows = new Journal(path);
  }

  namesOf(thing: string): string[] {
    return this.shadows
      .entries()
      .filter(([key, shadow]) => key.startsWith(`${thing}/`) && "state" in shadow)
      .map(([key]) => key.slice(thing.length + 1))
      .filter((name) => name !== "");
  }

  get(id: ShadowId): Outcome {
    const shadow = this.existing(id);
    return { accepted: { ...shadow, state: { ...shadow.state, delta: deltaOf(shadow)?.state } } };
  }

  update(id: ShadowId, body: JsonObject): Outcome {
    const patch = patchOf(body);
    const now = epochSeconds();
    const stored = this.shadows.get(keyOf(id));
    const previous = stored && "state" in stored ? stored : null;
    if (previous && body.version !== undefined && body.version !== previous.version) {
      throw new Rejection(409, "Version conflict");
    }
    const merged = mergeState(previous ?? { state: {}, metadata: {} }, patch, now);
    if (jsonBytes(merged.state) > MAX_STATE_BYTES) {
      throw new Rejection(413, "The payload exceeds the maximum size allowed");
    }
    const forgotten = !stored || ("deletedAt" in stored && now - stored.deletedAt > VERSION_KEPT_SECONDS);
    const version = forgotten ? 1 : stored.version + 1;
    const current = { ...merged, version };
    this.shadows.set(keyOf(id), current);
    const delta = deltaOf(current);
    return {
      accepted: { state: patch, metadata: stamp(patch, now), version },
      ...(delta && { delta: { ...delta, version } }),
      documents: { previous, current },
    };
  }

  delete(id: ShadowId): Outcome {
    const { version } = this.existing(id);
    this.shadows.set(keyOf(id), { version, deletedAt: epochSeconds() });
    return { accepted: { version } };
  }

  private existing(id: ShadowId): Shadow {
    const shadow = this.shadows.get(keyOf(id));
    if (shadow && "state" in shadow) return shadow;
    throw new Rejection(404, `No shadow exists with name: '${id.name ?? id.thing}'`);
  }
}

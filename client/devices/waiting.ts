import { parseHeadName } from "../../protocol/head-name.js";
import type { Shadows } from "../aws/shadows.js";

/** Withdraws every command that waits for one of the thing's devices. */
export async function withdrawAll(shadows: Shadows, thing: string): Promise<void> {
  for (const name of await shadows.names(thing)) {
    if (parseHeadName(name) && (await shadows.get(thing, name))?.state?.desired)
      await shadows.desire(thing, name, null);
  }
}

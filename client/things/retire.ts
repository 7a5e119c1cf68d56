import { codeOf } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import type { Aws } from "../aws/aws.js";
import { Shadows } from "../aws/shadows.js";
import { findStack } from "../aws/stack.js";
import { releaseThing } from "../hierarchy/sites.js";
import { Records } from "../store/records.js";
import { Registry } from "./registry.js";

/** Time for the last will of a connection that was just cut to reach the agent's shadow. */
const LAST_WILL_MS = 1000;

export interface Retired {
  /** Whether the thing was in the registry. Shadows can outlive it. */
  registered: boolean;
  certificates: number;
  shadows: number;
  /** The `wallet/site` that it was in. */
  site?: string;
}

/** A thing can be retired after its stack has gone. */
async function leaveSite(aws: Aws, thing: string): Promise<string | undefined> {
  const stack = await findStack(aws).catch((error: unknown) => {
    if (codeOf(error) !== "STACK_NOT_FOUND") throw error;
  });
  return stack ? releaseThing(new Records(aws, () => Promise.resolve(stack.table)), thing) : undefined;
}

/** Revokes a thing's certificates, takes it out of its site, then deletes its shadows and the thing. A run that died is finished by the next. */
export async function retire(aws: Aws, thing: string): Promise<Retired> {
  const registry = new Registry(aws);
  const shadows = new Shadows(aws);
  const registered = await registry.exists(thing);
  const principals = registered ? await registry.principals(thing) : [];
  for (const principal of principals) await registry.revoke(thing, principal);
  if (principals.length > 0) await shadows.clock.sleep(LAST_WILL_MS);
  const site = await leaveSite(aws, thing);

  const deleted = new Set<string | undefined>();
  async function deleteShadows(names: (string | undefined)[]): Promise<void> {
    await inParallel(names, 4, async (name) => (await shadows.delete(thing, name)) && deleted.add(name));
  }
  await deleteShadows([undefined, ...(await shadows.names(thing))]);
  if (registered) await registry.deleteThing(thing);
  // An agent that was still connected may have repaired some meanwhile.
  await deleteShadows(await shadows.names(thing));
  return { registered, certificates: principals.length, shadows: deleted.size, site };
}

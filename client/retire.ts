import type { Aws } from "./aws.js";
import { inParallel } from "./in-parallel.js";
import { Registry } from "./registry.js";
import { Shadows } from "./shadows.js";

/** Time for the last will of a connection that was just cut to reach the agent's shadow. */
const LAST_WILL_MS = 1000;

export interface Retired {
  /** Whether the thing was in the registry. Shadows can outlive it. */
  registered: boolean;
  certificates: number;
  shadows: number;
}

/** Revokes a thing's certificates, then deletes its shadows and the thing. A run that died is finished by the next. */
export async function retire(aws: Aws, thing: string): Promise<Retired> {
  const registry = new Registry(aws);
  const shadows = new Shadows(aws);
  const registered = await registry.exists(thing);
  const principals = registered ? await registry.principals(thing) : [];
  for (const principal of principals) await registry.revoke(thing, principal);
  if (principals.length > 0) await shadows.clock.sleep(LAST_WILL_MS);

  const deleted = new Set<string | undefined>();
  async function deleteShadows(names: (string | undefined)[]): Promise<void> {
    await inParallel(names, 4, async (name) => (await shadows.delete(thing, name)) && deleted.add(name));
  }
  await deleteShadows([undefined, ...(await shadows.names(thing))]);
  if (registered) await registry.deleteThing(thing);
  // An agent that was still connected may have repaired some meanwhile.
  await deleteShadows(await shadows.names(thing));
  return { registered, certificates: principals.length, shadows: deleted.size };
}

import { codeOf } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { headName } from "../../protocol/head-name.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import type { Aws } from "../aws/aws.js";
import { holdsModels } from "../aws/classic.js";
import { Shadows } from "../aws/shadows.js";
import { findStack } from "../aws/stack.js";
import { mayBeDispatched } from "../dispatch/order.js";
import { dispatchOne } from "../dispatch/send.js";
import { forgetRows } from "../fleet/forget.js";
import { keys } from "../hierarchy/keys.js";
import { releaseThing } from "../hierarchy/sites.js";
import { purgeThing, rememberDevices } from "../store/purge.js";
import { Records } from "../store/records.js";
import { disconnect } from "./disconnect.js";
import { headsIn, listedBy } from "./fleet.js";
import { Registry } from "./registry.js";

/** Time for what an agent sent last, or its last will, to reach the shadows. */
const IN_FLIGHT_MS = 1000;
/** Revoking may be urgent, so it waits no longer than this for a battery's release. */
const RELEASE_MS = 5000;

export interface RetireOptions {
  /** Deletes the stored readings, events and health records too. */
  purge?: boolean;
}

export interface Retired {
  /** False if there was nothing of that name. Shadows and history can outlive a thing. */
  found: boolean;
  certificates: number;
  shadows: number;
  /** The readings, events and stretches of health that were deleted. */
  purged: number;
  /** The `wallet/site` that it was in. */
  site?: string;
  /** The caller may not end its connection, so its agent may write for some minutes yet. */
  mayBeConnected: boolean;
  /** The devices whose release was not confirmed, so that a dispatch may run on to its end. */
  mayBeDispatched: string[];
}

/** Once its certificate is revoked, nothing can end a schedule from afar. Gives the devices that did not confirm. */
async function releaseBatteries(shadows: Shadows, thing: string): Promise<string[]> {
  const agent = await shadows.get(thing, AGENT_SHADOW);
  const options = { issuer: "retire", timeoutMs: agent?.state?.reported?.online ? RELEASE_MS : 0 };
  const heads = [...headsIn(await shadows.names(thing))];
  const held = await inParallel(heads, 4, async ([device, kind]) => {
    const head = await shadows.get(thing, headName(kind, device));
    if (!head || !mayBeDispatched(head)) return [];
    const { outcome } = await dispatchOne(shadows, { address: { thing, device }, head, agent }, [], options);
    return outcome === "applied" ? [] : [device];
  });
  return held.flat();
}

/** Releases a thing's batteries, revokes its certificates, takes it out of its site, then deletes its shadows and the thing. A run that died is finished by the next. */
export async function retire(aws: Aws, thing: string, { purge }: RetireOptions = {}): Promise<Retired> {
  const registry = new Registry(aws);
  const shadows = new Shadows(aws);
  const registered = await registry.exists(thing);
  const principals = registered ? await registry.principals(thing) : [];
  const unreleased = await releaseBatteries(shadows, thing);
  for (const principal of principals) await registry.revoke(thing, principal);

  const names = await shadows.names(thing);
  const classic = await shadows.get(thing);
  const exists = registered || names.length > 0 || classic !== undefined;
  const hangUp = async (): Promise<boolean> =>
    !exists || (await disconnect(aws, thing, { preventWillMessage: true }));
  await hangUp();
  if (principals.length > 0) await shadows.clock.sleep(IN_FLIGHT_MS);

  // A thing can be retired after its stack has gone.
  const stack = await findStack(aws).catch((error: unknown) => {
    if (codeOf(error) !== "STACK_NOT_FOUND") throw error;
  });
  const records = stack && new Records(aws, () => Promise.resolve(stack.table));
  const site = records ? await releaseThing({ records, shadows }, thing) : undefined;
  if (records && (exists || site)) {
    await records.change(keys.tenure(thing), () => ({}));
    const devices = [...headsIn(names).keys(), ...listedBy(await shadows.get(thing, AGENT_SHADOW)).keys()];
    if (stack.classic && holdsModels(classic?.state?.reported)) devices.push(stack.classic.device);
    await rememberDevices(records, thing, devices);
  }

  const wasListed = records !== undefined && (await forgetRows(records, thing));
  const deleted = new Set<string | undefined>();
  async function deleteShadows(some: (string | undefined)[]): Promise<void> {
    await inParallel(some, 4, async (name) => (await shadows.delete(thing, name)) && deleted.add(name));
  }
  await deleteShadows([undefined, ...names]);
  if (registered) await registry.deleteThing(thing);
  // The agent may have come back before the revocation had spread, and repaired some.
  const mayBeConnected = !(await hangUp());
  await deleteShadows(await shadows.names(thing));

  const purged = purge && records ? await purgeThing(records, thing) : 0;
  const found = exists || wasListed || site !== undefined || purged > 0;
  return {
    found,
    certificates: principals.length,
    shadows: deleted.size,
    purged,
    site,
    mayBeConnected,
    mayBeDispatched: unreleased,
  };
}

/** Reads a site's things, so that one that is huge, slow or broken costs the others nothing. */
import { latestOf, rowsOf } from "../../../client/fleet/read.js";
import { deviceSummary } from "../../../client/fleet/views.js";
import { type Claim, keys, type SiteRecord } from "../../../client/hierarchy/keys.js";
import { codeOf, SunbridgeError } from "../../../common/error.js";
import { inParallel } from "../../../common/in-parallel.js";
import type { DerType, SiteDevice } from "../../../protocol/api.js";
import { MAX_DEVICES } from "../../../protocol/names.js";
import { timeOf } from "../../../telemetry/sourceful/time.js";
import { OwnerView } from "../owner-view.js";
import type { Backend } from "../route.js";

export interface SiteDevices {
  devices: SiteDevice[];
  /** Why a thing's devices are missing. */
  unread: Map<string, string>;
}

/** A site may still list a thing that is leaving it. */
export const holdsFor = (site: SiteRecord, claim: Claim | undefined): claim is Claim =>
  claim?.site.id === site.id && !claim.leaving;

export async function claimIn(
  site: SiteRecord,
  thing: string,
  { records }: Backend,
): Promise<Claim | undefined> {
  const claim = await records.get(keys.claim(thing));
  return holdsFor(site, claim) ? claim : undefined;
}

/** The same backend, but that it takes devices from the fleet's rows, and reads no shadow. */
export const fromRows = (backend: Backend): Backend => ({
  ...backend,
  async devicesOf(thing, most) {
    const rows = await backend.completed(await rowsOf(backend.records, thing));
    const { devices } = latestOf(rows, backend.clock.now());
    if (devices.length <= most) return devices.map(deviceSummary);
    throw new SunbridgeError("TOO_MANY_DEVICES", `${thing} has ${devices.length} devices`, "Retire some");
  },
});

async function devicesOf(site: SiteRecord, thing: string, backend: Backend): Promise<SiteDevice[]> {
  const claim = await claimIn(site, thing, backend);
  if (!claim) return [];
  const { since = 0 } = claim;
  const view = new OwnerView(backend.client, since);
  // Each device costs a shadow request, and a thing can spare 8 a second.
  const summaries = await backend.devicesOf(thing, MAX_DEVICES);
  return inParallel(summaries, 4, async ({ address, timestamp, ageMs, dispatch, ...summary }) => {
    const der = await view.latest(summary);
    // A row may trail the stored reading.
    const isTrailing = der && timestamp !== undefined && timeOf(der) > timestamp;
    const latest = isTrailing ? timeOf(der) : timestamp;
    const age =
      latest !== undefined && latest >= since
        ? { timestamp: latest, ageMs: isTrailing ? Math.max(0, backend.clock.now() - latest) : ageMs }
        : {};
    return {
      ...summary,
      ...age,
      ders: Object.keys(der ?? {}) as DerType[],
      der,
      dispatch: view.dispatch(dispatch),
    };
  });
}

/** Gives what it has when `timeUp` resolves. */
export async function siteDevices(
  site: SiteRecord,
  backend: Backend,
  timeUp: Promise<void>,
): Promise<SiteDevices> {
  const unread = new Map(site.things.map((thing) => [thing, "was not read in time"]));
  const read = new Map<string, SiteDevice[]>();
  let late = false;
  const deadline = timeUp.then(() => (late = true));
  const reading = inParallel(site.things, 4, async (thing) => {
    // Lets a deadline that has passed be seen.
    await Promise.resolve();
    if (late) return;
    try {
      read.set(thing, await devicesOf(site, thing, backend));
      unread.delete(thing);
    } catch (error) {
      const crowded = codeOf(error) === "TOO_MANY_DEVICES";
      if (!crowded) backend.logError(error);
      unread.set(thing, crowded ? `has over ${MAX_DEVICES} devices` : "could not be read");
    }
  });
  await Promise.race([reading, deadline]);
  return { devices: site.things.flatMap((thing) => read.get(thing) ?? []), unread: new Map(unread) };
}

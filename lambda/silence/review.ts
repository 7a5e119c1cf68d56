/** Decides who has gone silent and who is back. It does no I/O. */
import type { DeviceLatest, ThingLatest } from "../../client/fleet/read.js";
import { formatAddress } from "../../protocol/address.js";
import { TWIN_CODE } from "../../protocol/agent-state.js";

/** What is remembered of a silence from one check to the next. */
export interface Spell {
  /** The first check that found it. */
  since: number;
  /** The latest reading then. A newer one ends a silence that is not told yet. */
  heard?: number;
  told?: true;
}

/** By `thing` for an agent, and by `thing/device` for a device. */
export type Spells = Map<string, Spell>;

/** An agent, or a device with its `kind`. */
export interface Subject extends Pick<DeviceLatest, "thing" | "status" | "reason" | "timestamp"> {
  name: string;
  device?: Pick<DeviceLatest, "device" | "kind">;
}

export type Case = Subject & { spell: Spell };

export interface Review {
  /** Every silence that goes on. What has left the fleet is not among them. */
  spells: Spells;
  /** Those that nobody has been told of, the longest first. */
  untold: Case[];
  back: Case[];
}

function agentOf({ thing, agent, devices }: ThingLatest): Subject | undefined {
  const timestamp = Math.max(0, ...devices.map((each) => each.timestamp ?? 0)) || undefined;
  return agent && { name: thing, thing, status: agent.online ? "live" : "offline", timestamp };
}

export function review(fleet: ThingLatest[], before: Spells, at: number): Review {
  const result: Review = { spells: new Map(), untold: [], back: [] };

  function follow(subject: Subject, { mayTell }: { mayTell: boolean }): void {
    const held = before.get(subject.name);
    if (subject.status === "live") {
      if (held?.told) result.back.push({ ...subject, spell: held });
      return;
    }
    const goesOn = held && (held.told ?? held.heard === subject.timestamp);
    const spell = goesOn ? held : { since: at, heard: subject.timestamp };
    result.spells.set(subject.name, spell);
    if (mayTell && !spell.told) result.untold.push({ ...subject, spell });
  }

  for (const thing of fleet) {
    const agent = agentOf(thing);
    if (agent) follow(agent, { mayTell: true });
    const isKnownLost = result.spells.get(thing.thing)?.told;
    for (const device of thing.devices) {
      const name = formatAddress(device);
      const { status, reason, timestamp } = device;
      // Twins have an alarm of their own, and a lost agent speaks for its devices.
      const isTwin = reason === TWIN_CODE;
      const isCovered = isTwin || (status === "offline" && isKnownLost);
      // So a device has the whole grace after its agent's return.
      if (isCovered && !before.get(name)?.told) continue;
      const subject = { name, thing: thing.thing, device, status, reason, timestamp };
      follow(subject, { mayTell: status !== "offline" });
    }
  }
  result.untold.sort((a, b) => a.spell.since - b.spell.since);
  return result;
}

/** Those past the grace. One outage may begin across two checks, so they wait once for those that the next check adds. */
export function dueIn(untold: Case[], at: number, graceMs: number, checkMs: number): Case[] {
  const dueAt = (time: number): Case[] => untold.filter(({ spell }) => time - spell.since >= graceMs);
  const due = dueAt(at);
  const mayWait = dueAt(at - checkMs).length === 0;
  return mayWait && dueAt(at + checkMs).length > due.length ? [] : due;
}

/** What became of a shared dispatch, from its batteries' answers. */
import type { Placement, Share, SharedDispatch } from "../../protocol/api.js";
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";

const NAMED = 5;

const isUnanswered = ({ outcome }: Share): boolean => ["pending", "unknown", "superseded"].includes(outcome);
const isSuperseded = ({ outcome }: Share): boolean => outcome === "superseded";
const isAccepted = ({ outcome }: Share): boolean => outcome === "applied";
const hasPart = ({ watts }: Share): boolean => watts.some((W) => W !== null);

function placementOf({ from, until, W }: DispatchSlot, at: number, shares: Share[]): Placement {
  const sumOf = (some: Share[]): number => some.reduce((sum, { watts }) => sum + (watts[at] ?? 0), 0);
  const acceptedW = sumOf(shares.filter(isAccepted));
  const unansweredW = sumOf(shares.filter(isUnanswered));
  const refusedW = sumOf(shares) - acceptedW - unansweredW;
  return { from, until, askedW: W, acceptedW, unansweredW, refusedW, unplacedW: W - sumOf(shares) };
}

function named(what: string, shares: Share[]): string[] {
  const names = shares.slice(0, NAMED).map(({ thing, device }) => `${thing}/${device}`);
  const more = shares.length > NAMED ? ` and ${shares.length - NAMED} more` : "";
  return shares.length > 0 ? [`${what} ${names.join(", ")}${more}`] : [];
}

function inWords(totals: Placement[]): string[] {
  const short = totals.filter(({ askedW, acceptedW }) => acceptedW !== askedW);
  const [one] = totals;
  if (one && totals.length === 1) {
    const unplaced = one.unplacedW ? [`no battery has the power or energy for ${one.unplacedW} W`] : [];
    return [`${one.acceptedW} W of ${one.askedW} W accepted`, ...unplaced];
  }
  const unplaced = short.filter(({ unplacedW }) => unplacedW !== 0).length;
  return [
    `${totals.length - short.length} of ${totals.length} slots accepted whole`,
    ...(unplaced > 0 ? [`the batteries lack the power or energy for ${unplaced}`] : []),
  ];
}

/** With no slots, it was a release. */
export function placed(slots: DispatchSlot[], shares: Share[]): SharedDispatch {
  const isRelease = slots.length === 0;
  const asked = shares.filter((share) => (isRelease ? share.outcome !== "skipped" : hasPart(share)));
  const accepted = asked.filter(isAccepted);
  const totals = slots.map((slot, at) => placementOf(slot, at, shares));
  const complete =
    (isRelease || accepted.length > 0) &&
    accepted.length === asked.length &&
    totals.every(({ unplacedW }) => unplacedW === 0) &&
    !shares.some(({ earlier }) => earlier);
  const headline = isRelease ? [`${accepted.length} of ${asked.length} released`] : inWords(totals);
  const said = [
    ...(asked.length > 0
      ? headline
      : [isRelease ? "there was nothing to release" : "no battery could take a part"]),
    ...named(
      "refused or failed at",
      asked.filter((share) => !isAccepted(share) && !isUnanswered(share)),
    ),
    ...named(
      `no clear answer, so it may ${isRelease ? "not be done" : "yet run"}, from`,
      asked.filter((share) => isUnanswered(share) && !isSuperseded(share)),
    ),
    ...named("a later order took its place at", asked.filter(isSuperseded)),
    ...named(
      "an earlier dispatch may go on at",
      shares.filter(({ earlier }) => earlier),
    ),
  ];
  return { complete, reason: said.join("; "), totals, shares };
}

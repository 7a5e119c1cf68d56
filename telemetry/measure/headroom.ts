/** A battery's health, and how much power and energy it can take and give just now. */
import { isKnown, largest, type Maybe, positive, round, sum, times, within } from "../../common/numbers.js";
import { type Battery, batteryModels } from "./battery.js";
import { holdsBattery } from "./dc-inputs.js";
import { percent, watts } from "./plausible.js";
import { type Block, firstNumber, type Unit, withId } from "./scaled-points.js";

/** Everything is a magnitude. */
export interface Headroom {
  /** In percent. */
  health?: number;
  chargeW?: number;
  dischargeW?: number;
  chargeWh?: number;
  dischargeWh?: number;
}

/** One pack. Charge, health and the band that it may use are in percent. */
interface Store {
  soc: Maybe;
  health: Maybe;
  ratedWh: Maybe;
  /** What the device itself says that it holds. */
  heldWh: Maybe;
  band?: { least: number; most: number };
}

const DISCONNECTED = 1;
const MOST_WH = 1e11;

/** Each way's points: 802's present current, the rating in 802 and setting in 702, then the other ratings. */
const CHARGE = {
  amps: "AChaMax",
  rate: "WChaRteMax",
  ratings: ["MaxChaRte", "WChaRteMaxRtg"],
  share: "InWRte",
  bit: 1,
};
const DISCHARGE = {
  amps: "ADisChaMax",
  rate: "WDisChaRteMax",
  ratings: ["MaxDisChaRte", "WDisChaRteMaxRtg"],
  share: "OutWRte",
  bit: 2,
};
type Way = typeof CHARGE;

const smallest = (values: Maybe[]): Maybe => times(largest(values.map((value) => times(value, -1))), -1);

/** Blocks of one model describe different hardware, so they add up. */
const added = (blocks: Block[], read: (block: Block) => Maybe): Maybe => sum(blocks.map(read));

/** A crowded head keeps a model's measurements, even those that are not implemented, and may leave its reserve out. */
const isCut = ({ points = {} }: Block): boolean =>
  ("EvtVnd2" in points && !("SoCRsvMin" in points)) || ("InBatV" in points && !("MinRsvPct" in points));

/** `shared` are the inverter's models of the same battery. A health, rating or ceiling of 0 is one not filled in. */
function readStore(pack: Block | undefined, shared: Block[], soc: Maybe): Store {
  const blocks = pack ? [pack, ...shared] : shared;
  const stated = (name: string): Maybe => blocks.map((block) => positive(block.number(name))).find(isKnown);
  const edges = (...names: string[]): Maybe[] => names.map((name) => percent(stated(name)));
  const least = largest(edges("SoCMin", "SoCRsvMin", "MinRsvPct")) ?? 0;
  const most = smallest(edges("SoCMax", "SocRsvMax")) ?? 100;
  return {
    soc,
    health: percent(stated("SoH")),
    ratedWh: within(stated("WHRtg"), 0, MOST_WH),
    heldWh: within(stated("WHAvail"), 0, MOST_WH),
    band: least < most && !blocks.some(isCut) ? { least, most } : undefined,
  };
}

function energyOf({
  soc,
  health = 100,
  ratedWh,
  heldWh,
  band,
}: Store): Pick<Headroom, "chargeWh" | "dischargeWh"> {
  if (soc === undefined || !band) return {};
  const share = (points: number): Maybe => times(ratedWh, (Math.max(0, points) * health) / 1e4);
  const reserveWh = band.least > 0 ? share(band.least) : 0;
  const aboveReserve = sum([within(heldWh, 0, ratedWh ?? MOST_WH), times(reserveWh, -1)]);
  return {
    chargeWh: share(band.most - soc),
    dischargeWh: isKnown(aboveReserve) ? Math.max(0, aboveReserve) : share(soc - band.least),
  };
}

/** Weighted by capacity where every pack states one. */
function healthOf(stores: Store[]): Maybe {
  const weights = stores.map(({ ratedWh }) => (stores.every((store) => store.ratedWh) ? ratedWh : 1));
  const weighted = sum(stores.map(({ health }, at) => times(health, weights[at])));
  return round(times(weighted, 1 / (sum(weights) ?? 1)), 2);
}

/** What the pack's own management allows. Limits of 0 both ways beside flowing power are not filled in. */
function packLimit(pack: Block, way: Way): Maybe {
  const isBlank = !pack.number(CHARGE.amps) && !pack.number(DISCHARGE.amps) && !!pack.number("W");
  const W = isBlank ? undefined : times(pack.number(way.amps), positive(pack.number("V")));
  if (W === undefined) return undefined;
  return pack.number("State") === DISCONNECTED ? 0 : smallest([W, positive(pack.number(way.rate))]);
}

/** 124 has a setpoint for charging only. Its percentages are of that, and count while their bit is set. */
function controlLimit(control: Block, way: Way): Maybe {
  const W = isCut(control) ? undefined : positive(control.number("WChaMax"));
  if (!((control.number("StorCtl_Mod") ?? 0) & way.bit)) return way === CHARGE ? W : undefined;
  const share = within(control.number(way.share), -100, 100);
  return times(W, share && Math.max(0, share) / 100);
}

/** The tightest limit in force. A rating only caps it: alone, it says nothing of a battery that is cold or full. */
function powerLimit(unit: Unit, packs: Block[], way: Way, isAtEnd: boolean): Maybe {
  const allowed = added(packs, (pack) => packLimit(pack, way));
  const set = smallest([
    added(withId(unit, 124).filter(holdsBattery), (control) => controlLimit(control, way)),
    added(withId(unit, 702), (block) => positive(block.number(way.rate))),
  ]);
  if (allowed === undefined && (set === undefined || isAtEnd)) return set && 0;
  const ratings = [packs, withId(unit, 120), withId(unit, 702)].map((blocks) =>
    added(blocks, (block) => positive(firstNumber([block], ...way.ratings, way.rate))),
  );
  return watts(smallest([allowed, set, ...ratings]));
}

export function readHeadroom(unit: Unit, { soc, device }: Battery): Headroom {
  const packs = batteryModels(unit);
  const storage = withId(unit, 713, 124).filter(holdsBattery);
  // The charge is that of the first inverter's battery, so another's would be missing from the energy.
  const isWhole = new Set(storage.map((block) => block.device)).size <= 1;
  const nameplates = withId(unit, 120).filter((block) => block.device === (storage[0]?.device ?? device));
  const reserves = withId(storage, 124);
  const stores =
    packs.length > 1
      ? packs.map((pack) => readStore(pack, reserves, percent(pack.number("SoC"))))
      : [readStore(packs[0], isWhole ? [...storage, ...nameplates] : [], soc)];
  const energies = stores.map(energyOf);
  return {
    health: healthOf(stores),
    chargeW: powerLimit(unit, packs, CHARGE, soc === 100),
    dischargeW: powerLimit(unit, packs, DISCHARGE, soc === 0),
    chargeWh: sum(energies.map(({ chargeWh }) => chargeWh)),
    dischargeWh: sum(energies.map(({ dischargeWh }) => dischargeWh)),
  };
}

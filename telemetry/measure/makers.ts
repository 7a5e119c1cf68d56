/** Everything that is specific to a maker. */
import type { BatteryPositive, MeterPositive } from "../../protocol/derived.js";

export interface Maker {
  name: string;
  /** Matches model 1 `Mn`. */
  make: RegExp;
  /** Matches model 1 `Md`, where the row is for some products only. */
  model?: RegExp;
  reason: string;
  batteryPositive?: BatteryPositive;
  /** Holds for meters of other makes too, when they are read through this maker's inverter. */
  meterPositive?: MeterPositive;
  /** Its 32-bit accumulators are signed, and the magnitude is the total. */
  signedCounters?: true;
  /** A meter whose 0 A or 0 Wh is a reading, and whose currents follow only their own phase's power. */
  statesOnlyMeasured?: true;
  /** Which inputs of model 160 are the battery's when their names do not say. */
  storageInputs?: "last-two" | "second";
  /** The inverter's `DCW` is PV less what the battery takes. */
  dcNetOfBattery?: true;
  /**
   * What its inverter's AC power is, where no model says: PV and a battery's (`hybrid`), PV and perhaps a
   * battery's (`maybe-hybrid`), or neither PV nor to be trusted (`unknown`).
   */
  output?: "hybrid" | "maybe-hybrid" | "unknown";
  /** Whether model 160 shows every PV input of an inverter, or only a share of them. */
  listsInputs?: "all" | "some";
  /** The phase currents of 101 to 103 are signed, though the models define them as unsigned. */
  signedCurrents?: true;
  /** `TmpCab` may be ten times too high. */
  tenfoldCabinet?: true;
  /** The sign of the inverter's `W` cannot be trusted, so the battery gives the direction. */
  acFollowsBattery?: true;
  /** Its reversion timer does not end a setpoint. */
  faultyTimer?: true;
  /** The built-in profile of the registers that it keeps beside its chain. */
  profile?: string;
  /** By model id: how many registers of a model that is too short still follow the standard. */
  trustedRegisters?: Record<number, number>;
  /** Matches the 16-bit points, as in `701.AL1`, that it sends unsigned though they are defined as signed. */
  unsignedPoints?: RegExp;
}

/** How the model of a meter that is read through its P1 port begins. */
export const P1_MODEL = "P1 meter";

export const MAKERS: readonly Maker[] = [
  {
    name: "Any P1 meter",
    make: /./,
    model: new RegExp(`^${P1_MODEL} `),
    statesOnlyMeasured: true,
    reason: "a telegram leaves out what is not measured, and has whole amperes with no direction",
  },
  {
    name: "Pixii",
    make: /pixii/i,
    batteryPositive: "charge",
    acFollowsBattery: true,
    reason: "owners see negative battery power on discharge, and a dump has positive AC power while charging",
  },
  {
    name: "KOSTAL",
    make: /kostal/i,
    batteryPositive: "discharge",
    meterPositive: "import",
    signedCounters: true,
    reason: "its own registers agree with these signs, and its meter counts export downwards from 0",
  },
  {
    name: "TQ-Systems",
    make: /^TQ\b/i,
    signedCounters: true,
    reason: "its meters count export downwards from 0",
  },
  {
    name: "Nuvation",
    make: /nuvation/i,
    batteryPositive: "discharge",
    reason: "its manuals define positive current as discharge",
  },
  {
    name: "SolarEdge",
    make: /solar\s*edge/i,
    meterPositive: "export",
    dcNetOfBattery: true,
    profile: "solaredge",
    reason: "its inverters show export as positive on their meters, and DC power net of the battery",
  },
  {
    name: "SolarEdge StorEdge and Home Hub",
    make: /solar\s*edge/i,
    model: /-RW[SB]/i,
    output: "maybe-hybrid",
    reason: "a battery shows only in its own registers, and at night its power looks just like PV",
  },
  {
    name: "Generac PWRcell",
    make: /generac|pika/i,
    output: "maybe-hybrid",
    reason: "its batteries are at other unit ids",
  },
  {
    name: "SMA Smart Energy",
    make: /^SMA\b/i,
    model: /(\d|SB)SE(?![a-z])|smart\s*energy/i,
    output: "hybrid",
    reason: "its AC power is net of a battery that no model shows",
  },
  {
    name: "SMA",
    make: /^SMA\b/i,
    listsInputs: "all",
    signedCurrents: true,
    reason:
      "Sunny Island and Sunny Boy Storage have no PV input, whatever DERTyp says; drivers sign its currents",
  },
  {
    name: "OutBack MATE3 and AXS Port",
    make: /outback/i,
    model: /mate|axs/i,
    output: "unknown",
    reason:
      "101 is a battery inverter, with 0.7 W beside 3 A in a capture; PV and battery are in vendor models",
  },
  {
    name: "ABB",
    make: /^ABB\b|power.?one|fimer/i,
    tenfoldCabinet: true,
    reason: "some units scale TmpCab wrongly, beside a sound TmpOt",
  },
  {
    name: "Fronius",
    make: /fronius/i,
    meterPositive: "import",
    reason: "its meter shows import as positive at the grid point",
  },
  {
    name: "Fronius GEN24 and Verto Plus",
    make: /fronius/i,
    model: /gen\s*24|verto.*plus/i,
    storageInputs: "last-two",
    reason: "with a battery, two inputs follow the trackers: charge, then discharge",
  },
  {
    name: "Fronius Symo Hybrid",
    make: /fronius/i,
    model: /symo\s*hybrid/i,
    storageInputs: "second",
    reason: "both inputs are named as strings, but the second is the battery, without a sign",
  },
  {
    name: "Fronius Argeno",
    make: /fronius/i,
    model: /argeno/i,
    listsInputs: "some",
    reason: "an owner saw 6.5 kW at its inputs beside 31.7 kW of output",
  },
  {
    name: "FranklinWH",
    make: /franklin/i,
    faultyTimer: true,
    reason: "an owner saw V10 never revert, and V12 hold the setpoint back until the countdown was over",
  },
  {
    name: "Accuenergy",
    make: /accuenergy/i,
    trustedRegisters: { 204: 53 },
    reason: "its 204 is 81 registers long, and follows the standard only as far as TotWh_SF",
  },
  {
    name: "E3/DC",
    make: /e3.?dc|hager\s*energy/i,
    output: "hybrid",
    reason: "PV and battery share its inverter",
  },
  {
    name: "SolarEdge with model 701",
    make: /solar\s*edge/i,
    unsignedPoints: /^701\.(A|PF)L\d$/,
    reason: "Tinkerforge's driver reads its phase currents and power factors as unsigned",
  },
  {
    name: "WattNode",
    make: /wattnode/i,
    unsignedPoints: /^20[1-4]\.(PPV|PhVph[ABC]{2})/,
    reason: "Tinkerforge's driver reads its line voltages as unsigned; 400 V in hundredths needs the top bit",
  },
];

/** The first row for this product that says something about `trait`. */
export const makerWith = (
  trait: keyof Maker,
  { make = "", model = "" }: { make?: string; model?: string } = {},
): Maker | undefined =>
  MAKERS.find((row) => row[trait] !== undefined && row.make.test(make) && (row.model?.test(model) ?? true));

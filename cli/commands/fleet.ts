import { type Command, Option } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { Shadows } from "../../client/aws/shadows.js";
import { findStack } from "../../client/aws/stack.js";
import { fleetOfDevices, wholeFleet } from "../../client/fleet/complete.js";
import type { ThingLatest } from "../../client/fleet/read.js";
import { deviceSummary, listingOf, thingSummary } from "../../client/fleet/views.js";
import { Records } from "../../client/store/records.js";
import type { FleetDevice, FleetFilter, FleetSummary } from "../../protocol/fleet/listing.js";
import { knownSums, matches, worstFirst } from "../../telemetry/fleet/listing.js";
import { age, statusOf } from "../describe.js";
import { examples, print, printJsonLine, table, tell } from "../output.js";

const HEADING = ["THING", "AGENT", "VERSION", "DEVICE", "STATUS", "LAST READING", "ALARMS AND FINDINGS"];

const agentCells = ({ thing, agent }: ThingLatest): string[] => [
  thing,
  agent ? (agent.online ? "online" : "offline") : "never seen",
  agent?.version ?? "-",
];

const deviceCells = (device: FleetDevice): string[] => [
  device.device,
  statusOf(device),
  device.ageMs === undefined ? "never" : `${age(device.ageMs)} ago`,
  [...device.alarms, ...device.findings].join(", "),
];

function summaryRows(summary: FleetSummary): string[][] {
  const { devices, live, stale, unreachable, offline, alarming, withFindings } = summary;
  const kilo = (name: string, value: number | undefined, unit: string): string[][] =>
    value === undefined ? [] : [[name, `${value / 1000} k${unit}`]];
  return [
    ["Devices", `${devices}: ${live} live, ${stale} stale, ${unreachable} unreachable, ${offline} offline`],
    ["With alarms", String(alarming)],
    ["With findings", String(withFindings)],
    ...kilo("Battery power (+ is charge)", knownSums(summary).battery_W, "W"),
    ...kilo("Can charge at", summary.battery_upper_limit_W, "W"),
    ...kilo("Can discharge at", summary.battery_lower_limit_W, "W"),
    ...kilo("Can take", summary.battery_available_charge_Wh, "Wh"),
    ...kilo("Can give", summary.battery_available_discharge_Wh, "Wh"),
    ...kilo("Solar power (- is generation)", summary.pv_W, "W"),
    ...kilo("Charger power", summary.charger_W, "W"),
  ];
}

/** A thing with no device has nothing for a filter to match. */
function narrowed(things: ThingLatest[], filter: FleetFilter): ThingLatest[] {
  if (Object.keys(filter).length === 0) return things;
  const passes = matches(filter);
  return things
    .map((thing) => ({ ...thing, devices: thing.devices.filter(passes) }))
    .filter(({ devices }) => devices.length > 0);
}

/** By name, the order that released programs get. */
function printLines(things: ThingLatest[]): void {
  for (const thing of things) {
    const devices = thing.devices.map((device) => {
      const { dispatch, dispatchStatus, unreachableSince, ...more } = device;
      return { ...deviceSummary(device), ...more };
    });
    printJsonLine({ ...thingSummary(thing), devices });
  }
}

function printTable(things: ThingLatest[]): void {
  const worst = worstFirst(things.flatMap((owner) => owner.devices.map((device) => ({ ...device, owner }))));
  const empty = things.filter(({ devices }) => devices.length === 0);
  const rows = worst.map((device) => [...agentCells(device.owner), ...deviceCells(device)]);
  print(table([HEADING, ...rows, ...empty.map((thing) => [...agentCells(thing), "-", "-", "-"])]));
  for (const { thing, unlisted } of things) {
    for (const device of unlisted)
      tell(`${thing} no longer has ${device}. Remove it with: sunbridge retire ${thing}/${device}`);
  }
}

export function define(command: Command): void {
  command
    .option("--summary", "print the totals, of live devices only")
    .addOption(
      new Option("--status <status>", "only devices in this state").choices([
        "live",
        "stale",
        "unreachable",
        "offline",
      ]),
    )
    .option("--alarm <name>", "only devices with this alarm, or with any")
    .option("--finding <kind>", "only devices with this health finding, or with any")
    .option("--make <text>", "only devices whose make holds this text")
    .option("--agent-version <version>", "only devices of agents of this version")
    .option("--json", "print each thing as a line, or the totals as one")
    .addHelpText("after", examples("fleet", "fleet --alarm any", "fleet --summary --make fortress --json"))
    .action(async (options: FleetFilter & { json?: boolean; summary?: boolean; agentVersion?: string }) => {
      const { json = false, summary, agentVersion: version, ...others } = options;
      const filter = { ...others, ...(version !== undefined && { version }) };
      const aws = new Aws();
      const stack = await findStack(aws);
      const records = new Records(aws, () => Promise.resolve(stack.table));
      const sources = { records, shadows: new Shadows(aws), stack };
      if (summary) {
        const totals = listingOf(await fleetOfDevices(aws, sources), filter).summary;
        return json ? printJsonLine(totals) : print(table(summaryRows(totals)));
      }
      const all = await wholeFleet(aws, sources);
      const passing = narrowed(all, filter);
      const things = passing.filter(({ unregistered }) => !unregistered);
      if (all.length === 0) tell("There are no things yet. Create one with `sunbridge provision`.");
      else if (passing.length === 0) tell("No device matches.");
      else (json ? printLines : printTable)(things);
      for (const { thing } of passing.filter(({ unregistered }) => unregistered))
        tell(
          `${thing} is in the totals, but not in AWS IoT's registry. If it has gone: sunbridge retire ${thing}`,
        );
    });
}

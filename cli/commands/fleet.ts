import { type Command, Option } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { Shadows } from "../../client/aws/shadows.js";
import { findStack } from "../../client/aws/stack.js";
import { wholeFleet } from "../../client/fleet/complete.js";
import type { ThingLatest } from "../../client/fleet/read.js";
import { deviceSummary, listingOf, thingSummary } from "../../client/fleet/views.js";
import { Records } from "../../client/store/records.js";
import type { FleetDevice, FleetFilter, FleetSummary } from "../../protocol/fleet/listing.js";
import { matches, worstFirst } from "../../telemetry/fleet/listing.js";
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
    ...kilo("Battery power (+ is charge)", summary.battery_W, "W"),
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
  return things
    .map((thing) => ({ ...thing, devices: thing.devices.filter(matches(filter)) }))
    .filter(({ devices }) => devices.length > 0);
}

function printList(things: ThingLatest[], json: boolean): void {
  const worst = worstFirst(things.flatMap((owner) => owner.devices.map((device) => ({ ...device, owner }))));
  const empty = things.filter(({ devices }) => devices.length === 0);
  if (json) {
    for (const thing of new Set([...worst.map(({ owner }) => owner), ...empty])) {
      const devices = thing.devices.map((device) => {
        const { dispatch, dispatchStatus, unreachableSince, ...more } = device;
        return { ...deviceSummary(device), ...more };
      });
      printJsonLine({ ...thingSummary(thing), devices });
    }
    return;
  }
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
      const all = await wholeFleet(aws, { records, shadows: new Shadows(aws), stack });
      const things = narrowed(all, filter);
      if (summary) {
        const totals = listingOf(things, {}).summary;
        if (json) printJsonLine(totals);
        else print(table(summaryRows(totals)));
      } else if (all.length === 0) tell("There are no things yet. Create one with `sunbridge provision`.");
      else if (things.length === 0) tell("No device matches.");
      else printList(things, json);
    });
}

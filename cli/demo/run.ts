import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { SunbridgeError } from "../../common/error.js";
import { loadEnvLine } from "../../local/aws/folder/env-file.js";
import type { StandIn } from "../../local/aws/stand-in.js";
import { tell } from "../output.js";
import { startBattery } from "./battery.js";
import { openDashboard } from "./dashboard.js";
import { BATTERY, type Preset, THING } from "./names.js";
import type { Running } from "./thing.js";
import { jsonLines, readingsTable } from "./view.js";

const FIRST_READING_MS = 30_000;

export interface DemoOptions {
  preset: Preset;
  seconds?: number;
  json?: boolean;
}

function introduce(standIn: StandIn, invitation: string): void {
  tell("simulated battery → Modbus TCP → agent → mutual TLS → shadows → rule → Lambda → telemetry");
  tell("AWS is a stand-in on this machine. Ctrl-C stops. In another terminal:");
  tell(`  ${loadEnvLine(join(standIn.dir, "env"))}`);
  tell(`  npx sunbridge get ${THING}/${BATTERY}`);
  tell(`  npx sunbridge dispatch ${THING}/${BATTERY} --watts=-3000 --for 2m   # discharge at 3 kW`);
  tell(`  npx sunbridge health ${THING}/${BATTERY}   # six simulated weeks, in which a cell fails`);
  tell(`  npx sunbridge history ${THING}/${BATTERY} --by day --since 30d   # from a simulated year`);
  tell(`\n${invitation}`);
}

function firstReading(standIn: StandIn): Promise<"heard" | "silent"> {
  const heard = new Promise<"heard">((resolve) =>
    standIn.onMessage(({ topic }) => topic.endsWith("/der") && resolve("heard")),
  );
  return Promise.race([heard, setTimeout(FIRST_READING_MS, "silent" as const)]);
}

/** Starts the battery and, once it has been heard, the rest of the site. Returns when all have stopped. */
export async function runDemo(
  standIn: StandIn,
  folder: string,
  { preset, seconds, json }: DemoOptions,
  stopped: Promise<void>,
): Promise<void> {
  const dashboard = await openDashboard();
  const invitation = `Dashboard: ${dashboard.address}`;
  introduce(standIn, invitation);
  standIn.onMessage(json ? jsonLines : readingsTable(invitation));

  const first = firstReading(standIn);
  const battery = await startBattery(folder, preset);
  let house: Running | undefined;
  let past: Running | undefined;
  try {
    const outcome = await Promise.race([first, stopped]);
    if (outcome === "silent")
      throw new SunbridgeError(
        "DEMO_SILENT",
        "no telemetry arrived",
        "See the warnings above, and run `npm run build`",
      );
    if (outcome !== "heard") return;
    const ended = Promise.race([stopped, ...(seconds ? [setTimeout(seconds * 1000)] : [])]);
    const { startHouse } = await import("./house.js");
    house = await startHouse(folder, preset, battery);
    await dashboard.registerCar();
    const { startPast } = await import("./past.js");
    past = startPast(preset, battery);
    await ended;
  } finally {
    await Promise.all([past?.stop(), house?.stop(), battery.stop()]);
  }
}

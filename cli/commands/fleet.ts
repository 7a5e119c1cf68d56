import type { Command } from "commander";
import { SunbridgeClient, type ThingSummary } from "../../client/index.js";
import { age, statusOf } from "../describe.js";
import { examples, print, printJsonLine, table, tell } from "../output.js";

function rowsOf({ thing, agent, devices }: ThingSummary): string[][] {
  const start = [thing, agent ? (agent.online ? "online" : "offline") : "never seen", agent?.version ?? "-"];
  if (devices.length === 0) return [[...start, "-", "-", "-"]];
  return devices.map((device) => [
    ...start,
    device.device,
    statusOf(device),
    device.ageMs === undefined ? "never" : `${age(device.ageMs)} ago`,
  ]);
}

export function define(command: Command): void {
  command
    .option("--json", "print each thing as a line")
    .addHelpText("after", examples("fleet"))
    .action(async ({ json }: { json?: boolean }) => {
      const things = await new SunbridgeClient().things();
      if (things.length === 0) tell("There are no things yet. Create one with `sunbridge provision`.");
      else if (json) things.forEach(printJsonLine);
      else
        print(
          table([
            ["THING", "AGENT", "VERSION", "DEVICE", "STATUS", "LAST READING"],
            ...things.flatMap(rowsOf),
          ]),
        );
      for (const { thing, unlisted = [] } of json ? [] : things) {
        for (const device of unlisted)
          tell(`${thing} no longer has ${device}. Remove it with: sunbridge retire ${thing}/${device}`);
      }
    });
}

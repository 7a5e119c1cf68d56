import type { Command } from "commander";
import { SunbridgeClient, type TelemetryMessage } from "../../client/index.js";
import { printable } from "../../common/text.js";
import { formatAddress } from "../../protocol/address.js";
import { eventRow, readingRows } from "../describe.js";
import { examples, print, printJsonLine, tell } from "../output.js";
import { untilStopped } from "../signals.js";

function printLines(message: TelemetryMessage): void {
  // tel_inv repeats what the reading says.
  if (message.kind === "inverter") return;
  for (const [time, ...cells] of message.kind === "der"
    ? readingRows(message.data)
    : [eventRow(message.data)]) {
    print(printable([time, formatAddress(message), ...cells].filter(Boolean).join("  ")));
  }
}

export function define(command: Command): void {
  command
    .argument("[thing/device]", "a device or a thing", "*")
    .option("--json", "print each message as a line: { thing, device, kind, data }")
    .addHelpText("after", examples("watch garage/battery", "watch --json"))
    .action(async (target: string, { json }: { json?: boolean }) => {
      const stopped = untilStopped();
      const watching = new SunbridgeClient().watch(target, json ? printJsonLine : printLines, {
        onConnection: (connected) =>
          tell(
            connected
              ? "Connected again. `sunbridge history` has what was missed."
              : "Connection lost; retrying.",
          ),
      });
      const watch = await Promise.race([watching, stopped]);
      if (!watch) return;
      tell(`Watching ${target === "*" ? "every device" : target}. Ctrl-C stops.`);
      await stopped;
      await watch.close();
    });
}

import { createInterface } from "node:readline";
import { type Command, InvalidArgumentError, Option } from "commander";
import { loadDump } from "../../device/sunspec/dump.js";
import { CONSOLE_LINES, obeyLine, parseAlarm } from "../../local/simulator/console.js";
import { optionName, parseFault } from "../../local/simulator/faults/active.js";
import { faultGroups } from "../../local/simulator/faults/table.js";
import { isForeground } from "../../local/simulator/foreground.js";
import type { DeviceOptions, DeviceSource, Faults, PresetName } from "../../local/simulator/index.js";
import { createDevice, presetNames, serve, type ServeOptions } from "../../local/simulator/index.js";
import { messageOf, UsageError } from "../../shadow-sunspec/error.js";
import { printable } from "../../shadow-sunspec/printable.js";
import { examples, print, table, tell } from "../output.js";
import { untilStopped } from "../signals.js";

interface Options extends DeviceOptions, Omit<ServeOptions, "units" | "faults"> {
  preset?: PresetName;
  dump?: string;
  unit?: number[];
  fault?: Faults;
  alarm?: string[];
}

const whole = (least: number, most: number) => (text: string) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
};
const each =
  <Value>(parse: (text: string) => Value) =>
  (text: string, earlier: Value[] = []) => [...earlier, parse(text)];

function moreHelp(): string {
  const section = (title: string, rows: string[][]): string =>
    `\n${title}:\n${table(rows.map((row) => ["", ...row]))}`;
  const faults = Object.entries(faultGroups).map(([title, group]) =>
    section(
      title,
      Object.entries(group).map(([name, { help, value, usual }]) =>
        value ? [`${optionName(name)}[=${value}]`, `${help} (default ${usual})`] : [optionName(name), help],
      ),
    ),
  );
  return [...faults, section("Lines to type while it runs", CONSOLE_LINES)].join("\n");
}

function chooseSource({ preset, dump, unit }: Options): { source: DeviceSource; units: number[] } {
  if (preset) return { source: preset, units: unit ?? [1] };
  if (!dump)
    throw new UsageError("SOURCE_MISSING", "there is nothing to simulate", "Give --preset or --dump");
  const { blocks, unitId } = loadDump(dump);
  return { source: { blocks }, units: unit ?? [unitId, 1] };
}

async function simulate(options: Options): Promise<void> {
  const stopped = untilStopped();
  const { source, units } = chooseSource(options);
  const device = createDevice(source, options);
  for (const alarm of options.alarm ?? []) device.raise(...parseAlarm(alarm));
  const server = await serve({
    ...options,
    units: Object.fromEntries(units.map((unit) => [unit, device])),
    faults: options.fault,
  });
  print(server.urlOf(units[0] ?? 1));
  device.onWrite(({ point, value }) => print(`write ${point} ${JSON.stringify(value)}`));
  tell(`Simulating ${options.preset ?? options.dump}. Press Ctrl-C to stop; --help lists what you can type.`);

  // Reading a terminal from a background job would stop the process, and with it the server.
  if (!process.stdin.isTTY || isForeground()) {
    createInterface({ input: process.stdin })
      .on("error", () => undefined)
      .on("line", (line) => {
        if (line.trim() === "") return;
        try {
          obeyLine(line, device, server);
          tell(`Done: ${printable(line.trim())}`);
        } catch (error) {
          tell(messageOf(error));
        }
      });
  }
  const clock = setInterval(() => device.advance(1), 1000);
  await stopped;
  clearInterval(clock);
  await server.close();
}

export function define(command: Command): void {
  const socketOnly = (option: Option): Option => option.conflicts("serial");
  command
    .addOption(new Option("--preset <name>", "a device with physics").choices(presetNames).conflicts("dump"))
    .option("--dump <file>", "the registers that `scan --save` wrote")
    .addOption(
      socketOnly(
        new Option("--port <port>", "0 takes any free port").argParser(whole(0, 65535)).default(5020),
      ),
    )
    .addOption(socketOnly(new Option("--host <address>", "where to listen").default("127.0.0.1")))
    .addOption(
      socketOnly(new Option("--framing <kind>", "on the socket").choices(["tcp", "rtu+tcp"]).default("tcp")),
    )
    .option("--serial <path>", "answer RTU on a serial port instead")
    .option("--baud <rate>", "of the serial port", whole(300, 4_000_000), 9600)
    .option("--unit <id>", "its unit id; repeatable (default: 1, and a dump's own)", each(whole(0, 255)))
    .option("--seed <number>", "the same seed gives the same readings", whole(0, 2 ** 32 - 1), 1)
    .option("--hour <hour>", "the hybrid's time of day at the start", whole(0, 24), 11)
    .addOption(
      new Option("--battery-positive <flow>", "what positive 802 W and A mean")
        .choices(["charge", "discharge"])
        .default("discharge"),
    )
    .option("--command-seconds <seconds>", "how long a command takes (default: no time)", whole(0, 3600))
    .option("--watchdog-seconds <seconds>", "trip when CtrlHb, once written, stops this long", whole(1, 3600))
    .option("--alarm <name>", "start with this alarm, such as OVER_TEMP_ALARM; repeatable", each(String))
    .option("--fault <name[=value]>", "misbehave, as listed below; repeatable", (text, earlier?: Faults) => ({
      ...earlier,
      ...parseFault(text),
    }))
    .addHelpText("after", moreHelp)
    .addHelpText(
      "after",
      examples(
        "simulate --preset evault --port 5020",
        "simulate --preset rack --port 5020 --fault max-read=50 --alarm OVER_TEMP_WARNING",
      ),
    )
    .action(simulate);
}

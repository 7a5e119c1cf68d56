import { type Command, InvalidArgumentError, Option } from "commander";
import { UsageError } from "../../common/error.js";
import { loadDump } from "../../device/sources/modbus/dump.js";
import { withProfile } from "../../device/sources/modbus/source.js";
import { CHARGER_LINES } from "../../local/charger/console.js";
import { QUIRKS } from "../../local/charger/quirks.js";
import { P1_FAULTS } from "../../local/p1/port.js";
import { CONSOLE_LINES, obeyLine, parseAlarm } from "../../local/simulator/console.js";
import { optionName, parseFault } from "../../local/simulator/faults/active.js";
import { faultGroups } from "../../local/simulator/faults/table.js";
import {
  createDevice,
  type DeviceOptions,
  type DeviceSource,
  type Faults,
  type PresetName,
  presetNames,
  serve,
  type ServeOptions,
} from "../../local/simulator/index.js";
import { MAX_CONNECTORS } from "../../protocol/charger-head.js";
import { examples, print, table } from "../output.js";
import { untilStopped } from "../signals.js";
import type { ChargerFlags } from "../simulate/charger.js";
import { runUntil } from "../simulate/run.js";
import { above0, addTraceOptions, type TraceFlags } from "../trace/flags.js";

interface Options extends DeviceOptions, ChargerFlags, TraceFlags, Omit<ServeOptions, "units" | "faults"> {
  preset?: PresetName | "charger" | "p1";
  dump?: string;
  speed: number;
  unit?: number[];
  fault?: string[];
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
  return [
    ...faults,
    section("Lines to type while it runs", CONSOLE_LINES),
    section("A P1 meter's faults, which fault and mend also take", Object.entries(P1_FAULTS)),
    section("A charger's quirks", Object.entries(QUIRKS)),
    section("Lines to type to a charger", CHARGER_LINES),
  ].join("\n");
}

async function chooseSource(
  preset: PresetName | undefined,
  options: Options,
): Promise<{ source: DeviceSource; units: number[]; profile?: string }> {
  const { dump, trace, unit } = options;
  if (preset) return { source: preset, units: unit ?? [1] };
  if (trace !== undefined) {
    const { replayOf } = await import("../simulate/trace.js");
    return { source: await replayOf(trace, options), units: unit ?? [1] };
  }
  if (!dump)
    throw new UsageError(
      "SOURCE_MISSING",
      "there is nothing to simulate",
      "Give --preset, --dump or --trace",
    );
  const { blocks, unitId, profile } = loadDump(dump);
  return { source: { blocks }, units: unit ?? [unitId, 1], profile };
}

const CHARGER_FLAGS = ["url", "password", "connectors", "v2g", "soc", "quirk"];
const P1_FLAGS = ["port", "host", "serial", "baud", "seed", "fault"];

function refuseOthersFlags(command: Command, preset: Options["preset"]): void {
  const own = preset === "charger" ? CHARGER_FLAGS : preset === "p1" ? P1_FLAGS : undefined;
  const stray = command.options.find((option) => {
    const name = option.attributeName();
    const given = name !== "preset" && command.getOptionValueSource(name) === "cli";
    return given && (own ? !own.includes(name) : CHARGER_FLAGS.includes(name));
  });
  const problem = `${stray?.long} is ${own ? `not for --preset ${preset}` : "only for --preset charger"}`;
  if (stray) throw new UsageError("OPTION_UNUSED", problem, "Remove it");
}

async function simulate(options: Options, command: Command): Promise<void> {
  const stopped = untilStopped();
  const { preset } = options;
  refuseOthersFlags(command, preset);
  if (preset === "charger") return (await import("../simulate/charger.js")).simulateCharger(options, stopped);
  if (preset === "p1") {
    const baud = command.getOptionValueSource("baud") === "cli" ? options.baud : undefined;
    return (await import("../simulate/p1.js")).simulateMeter({ ...options, baud }, stopped);
  }
  const faults = (options.fault ?? []).reduce<Faults>((all, text) => ({ ...all, ...parseFault(text) }), {});
  // A long trace takes a while to check.
  const chosen = await Promise.race([chooseSource(preset, options), stopped]);
  if (!chosen) return;
  const { source, units, profile } = chosen;
  const device = createDevice(source, options);
  for (const alarm of options.alarm ?? []) device.raise(...parseAlarm(alarm));
  const server = await serve({
    ...options,
    units: Object.fromEntries(units.map((unit) => [unit, device])),
    faults,
  });
  const url = server.urlOf(units[0] ?? 1);
  print(profile ? withProfile(url, profile) : url);
  device.onWrite(({ point, value }) => print(`write ${point} ${JSON.stringify(value)}`));
  await runUntil(stopped, `${preset ?? options.dump ?? options.trace}`, {
    advance: (seconds) => device.advance(seconds),
    obey: (line) => obeyLine(line, device, server),
  });
  await server.close();
}

export function define(command: Command): void {
  const socketOnly = (option: Option): Option => option.conflicts("serial");
  command
    .addOption(
      new Option("--preset <name>", "a device with physics")
        .choices([...presetNames, "charger", "p1"])
        .conflicts(["dump", "trace"]),
    )
    .addOption(new Option("--dump <file>", "the registers that `scan --save` wrote").conflicts("trace"))
    .addOption(
      socketOnly(
        new Option("--port <port>", "0 takes any free port").argParser(whole(0, 65535)).default(5020),
      ),
    )
    .addOption(socketOnly(new Option("--host <address>", "where to listen").default("127.0.0.1")))
    .addOption(
      socketOnly(new Option("--framing <kind>", "on the socket").choices(["tcp", "rtu+tcp"]).default("tcp")),
    )
    .option("--serial <path>", "use a serial port instead")
    .option("--baud <rate>", "of the serial port; 115200 for p1", whole(300, 4_000_000), 9600)
    .option("--unit <id>", "its unit id; repeatable (default: 1, and a dump's own)", each(whole(0, 255)))
    .option("--seed <number>", "the same seed gives the same readings", whole(0, 2 ** 32 - 1), 1)
    .option("--inverter", "add model 704, so that a battery can be dispatched")
    .option("--hour <hour>", "the hybrid's time of day at the start", whole(0, 24), 11)
    .addOption(
      new Option("--battery-positive <flow>", "what positive 802 W and A mean")
        .choices(["charge", "discharge"])
        .default("discharge"),
    )
    .option("--command-seconds <seconds>", "how long a command takes (default: no time)", whole(0, 3600))
    .option("--watchdog-seconds <seconds>", "trip when CtrlHb, once written, stops this long", whole(1, 3600))
    .option("--alarm <name>", "start with this alarm, such as OVER_TEMP_ALARM; repeatable", each(String))
    .option("--fault <name[=value]>", "misbehave, as listed below; repeatable", each(String));
  const speed = new Option("--speed <factor>", "how many of its seconds pass in one").argParser(above0(1e6));
  addTraceOptions(command, speed.default(1))
    .optionsGroup("For a charger:")
    .option("--url <url>", "the agent's ocpp.listen and the charger's id: ws://host:port/<id>")
    .option("--password <password>", "the charger's password")
    .option("--connectors <count>", "(default: 1)", whole(1, MAX_CONNECTORS))
    .option("--v2g", "it can export")
    .option("--soc", "its cars give their state of charge")
    .addOption(new Option("--quirk <name...>", "as listed below").choices(Object.keys(QUIRKS)))
    .addHelpText("after", moreHelp)
    .addHelpText(
      "after",
      examples(
        "simulate --preset evault --port 5020",
        "simulate --preset rack --port 5020 --fault max-read=50 --alarm OVER_TEMP_WARNING",
        "simulate --trace export.csv --speed 30",
        "simulate --preset p1 --port 5020",
        "simulate --preset charger --url ws://127.0.0.1:9000/CP1 --password change-me",
      ),
    )
    .action(simulate);
}

import { type Command, InvalidArgumentError, Option } from "commander";
import { UsageError } from "../../common/error.js";
import { DEFAULT_CADENCE } from "../../device/config/cadence.js";
import { loadConfig } from "../../device/config/load.js";
import { loadCatalogue } from "../../device/config/vendor-models.js";
import { createDevice, type PresetName, presetNames, serve } from "../../local/simulator/index.js";
import { type Bill, billFor, type BillLine } from "../cost/bill.js";
import { type Cadence, type ShadowTraffic, trafficOf } from "../cost/traffic.js";
import { readOnce } from "../device/session.js";
import { examples, print, printJson, table, tell } from "../output.js";

/** AWS's default quota for an account. */
const SHADOW_REQUESTS_PER_SECOND = 4000;

interface Options {
  config?: string;
  preset?: PresetName;
  fleet: number;
  json?: boolean;
}

function parseFleet(text: string): number {
  const digits = /^\d{1,3}([,_]\d{3})+$/.test(text) ? text.replace(/\D/g, "") : text;
  if (!/^[1-9]\d{0,7}$/.test(digits))
    throw new InvalidArgumentError("Give a whole number of controllers, from 1.");
  return Number(digits);
}

async function readTraffic(
  source: string,
  cadence: Cadence = { ...DEFAULT_CADENCE, deadbands: {} },
  models: string[] = [],
): Promise<ShadowTraffic[]> {
  const catalogue = loadCatalogue(models);
  return trafficOf(await readOnce(source, catalogue), cadence, catalogue);
}

async function configTraffic(file: string): Promise<ShadowTraffic[]> {
  const { devices, models, chargers } = loadConfig(file);
  if (chargers.length > 0) tell("Chargers are left out: their traffic depends on how much they are used.");
  const traffic = [];
  for (const device of devices) traffic.push(...(await readTraffic(device.source, device, models)));
  return traffic;
}

async function presetTraffic(preset: PresetName): Promise<ShadowTraffic[]> {
  const simulator = await serve({ units: { 1: createDevice(preset) } });
  return readTraffic(simulator.url).finally(() => simulator.close());
}

function trafficFor(source: string | undefined, { config, preset }: Options): Promise<ShadowTraffic[]> {
  const given = [source, config, preset].filter((choice) => choice !== undefined).length;
  if (given === 1 && source !== undefined)
    return /\.ya?ml$/.test(source) ? configTraffic(source) : readTraffic(source);
  if (given === 1 && config !== undefined) return configTraffic(config);
  if (given === 1 && preset) return presetTraffic(preset);
  throw new UsageError(
    "COST_INPUT",
    "there must be one thing to price",
    "Give a source, --config or --preset",
  );
}

function printBill(
  { lines, shadows, total, cellularMegabytes, shadowRequestsPerSecond }: Bill,
  fleet: number,
): void {
  const number = (value: number, digits = 0): string =>
    value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const money = (dollars: number): string =>
    `$${number(dollars, 2)}`.padStart(number(total.byDocument, 2).length + 1);
  const row = ({ name, dollars, quantity, unit }: BillLine): string[] => [
    name,
    money(dollars),
    `${number(quantity)} ${unit}`,
  ];
  print(`A month of ${number(fleet)} ${fleet === 1 ? "controller" : "controllers"}, estimated\n`);
  print(
    table([
      ...[...lines, shadows.byPatch, shadows.byDocument].map(row),
      [],
      ["Total, if metered by the patch", money(total.byPatch)],
      ["Total, if metered by the stored document", money(total.byDocument)],
    ]),
  );
  print(`\nCellular data: ${number(cellularMegabytes)} MB a month for each controller, both directions`);
  tell(
    "\nIt is unconfirmed how AWS meters a shadow update, so neither total is a promise. Budget on the higher.",
  );
  tell(
    "US prices before the free tier. Not included: backups, CloudWatch, Firehose, and what your apps read.",
  );
  if (shadowRequestsPerSecond > SHADOW_REQUESTS_PER_SECOND)
    tell(
      `This fleet makes ${number(shadowRequestsPerSecond)} shadow requests a second. Ask AWS to raise its quota of 4,000.`,
    );
}

export function define(command: Command): void {
  command
    .argument("[source]", "a device's URL or a dump, priced at the default cadence")
    .option("--config <file>", "an agent's config; each of its devices is read once")
    .addOption(new Option("--preset <name>", "a simulated device").choices(presetNames))
    .option("--fleet <n>", "how many such controllers", parseFleet, 1)
    .option("--json", "print the bill as JSON")
    .addHelpText(
      "after",
      examples("cost --preset evault --fleet 1000", "cost --config garage/agent.yaml", "cost dump.json"),
    )
    .action(async (source: string | undefined, options: Options) => {
      const bill = billFor(await trafficFor(source, options), options.fleet);
      if (options.json) printJson(bill);
      else printBill(bill, options.fleet);
    });
}

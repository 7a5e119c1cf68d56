import { accessSync, constants, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Aws } from "../../client/aws/aws.js";
import { type Examined, examiner } from "../../client/jobs/examine.js";
import { codeOf, UsageError } from "../../common/error.js";
import { printable } from "../../common/text.js";
import { failedIn } from "../../protocol/fleet/examination.js";
import { DEVICE_NAME } from "../../protocol/names.js";
import { awaitJob, type JobFlags, showResults } from "../jobs/follow.js";
import { print, tell } from "../output.js";
import { showCheck } from "./show.js";

const RUN_MINUTES = 30;

export interface AfarFlags extends JobFlags {
  dump?: string | true;
}

function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch (error) {
    const problem = `cannot write dumps to ${folder} (${codeOf(error)})`;
    throw new UsageError("FILE_UNWRITABLE", problem, "Give --dump a folder that you can write to");
  }
}

/** Returns the paths. The devices' names come from the controller, so only proper ones name a file. */
function saveDumps(folder: string, { thing, dumps = [] }: Examined): string[] {
  return dumps
    .filter(({ device }) => DEVICE_NAME.test(device))
    .map(({ device, text }) => {
      const path = join(folder, `${thing.replaceAll(":", "%3A")}.${device}.json`);
      writeFileSync(path, text);
      return path;
    });
}

function show({ thing, checks, faults = [], log = [] }: Examined): void {
  if (!checks) return;
  const section = (heading: string, lines: string[]): void => {
    if (lines.length > 0) print(`\n${heading}\n${lines.map((line) => `  ${printable(line)}`).join("\n")}`);
  };
  const coded = (message: string, code?: string): string => (code ? `${message} [${code}]` : message);
  print(`${thing}:`);
  checks.forEach(showCheck);
  section(
    "Standing faults:",
    faults.map(({ subject, code, message }) => coded(`${subject}: ${message}`, code)),
  );
  section(
    "Recent log:",
    log.map(({ time, level, code, message }) => coded(`${time} ${level} ${message}`, code)),
  );
  print("");
}

export async function examineAfar(things: string[], flags: AfarFlags): Promise<void> {
  const folder = flags.dump === true ? "." : flags.dump;
  if (folder !== undefined) makeFolder(folder);
  const aws = new Aws();
  const { document, collect } = await examiner(aws, { dump: folder !== undefined });
  const results = [];
  for (const result of await awaitJob(aws, things, { document, runMinutes: RUN_MINUTES }, flags)) {
    const examined = await collect(result);
    if (!flags.json) show(examined);
    if (failedIn(examined.checks ?? []) > 0) process.exitCode = 1;
    results.push({ ...examined, dumps: folder === undefined ? [] : saveDumps(folder, examined) });
  }
  showResults(results, flags);
  const saved = results.flatMap(({ dumps }) => dumps);
  for (const path of saved) tell(`Saved ${path}.`);
  if (saved.length > 0)
    tell("Serial numbers and network settings are blanked. Registers that are not decoded may hold others.");
}

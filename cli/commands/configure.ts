import { type Command, InvalidArgumentError } from "commander";
import { Aws } from "../../client/aws/aws.js";
import { type ConfigureArgs, splitSetting, TRIAL_SECONDS } from "../../protocol/fleet/configure.js";
import { DEVICE_NAME } from "../../protocol/names.js";
import { addJobOptions, followJob, type JobFlags } from "../jobs/follow.js";
import { examples } from "../output.js";
import { parseSeconds } from "../seconds.js";

interface Flags extends JobFlags, Partial<Pick<ConfigureArgs, "set" | "unset" | "remove">> {
  trial: number;
}

/** Some shells pass quotes on, and a value may be copied with them from a config or a document. */
const unquoted = (text: string): string => text.trim().replace(/^["'‘“](.*)["'’”]$/s, "$1");

function parseSet(text: string, earlier: ConfigureArgs["set"] = []): ConfigureArgs["set"] {
  const [setting = "", value = ""] = unquoted(text)
    .split(/(?<=^[^=]*)=/)
    .map(unquoted);
  const [device, key] = splitSetting(setting);
  if (!key || key.includes(":"))
    throw new InvalidArgumentError(
      "Write <device>.<key>=<value>. Only a device's settings can be set from afar.",
    );
  if (!DEVICE_NAME.test(device))
    throw new InvalidArgumentError("A device's name is 1 to 40 small letters, digits and dashes.");
  if (value.startsWith("{"))
    throw new InvalidArgumentError(`Set one key at a time, as in ${device}.deadbands.805.CellV=0.002.`);
  if (key.startsWith("ratings.") && /^[1-9]\d{0,2}\.\d{3}$/.test(value))
    throw new InvalidArgumentError(
      `That can be read in two ways. Write ${value.replace(".", "")}, or ${value}0.`,
    );
  if (!value) throw new InvalidArgumentError(`Give a value after =, or use --unset ${setting}.`);
  if (earlier.some(([other]) => other === setting))
    throw new InvalidArgumentError("It is set twice. Keep one.");
  return [...earlier, [setting, value]];
}

function parseUnset(text: string, earlier: string[] = []): string[] {
  if (DEVICE_NAME.test(splitSetting(text)[0]) && !text.includes("=")) return [...earlier, text];
  throw new InvalidArgumentError("Write <device>.<key>, or <device> for all of its settings.");
}

function parseRemove(text: string, earlier: string[] = []): string[] {
  if (DEVICE_NAME.test(text)) return [...earlier, text];
  throw new InvalidArgumentError("Give a device's name. For one setting, use --unset.");
}

function parseTrial(text: string): number {
  if (parseSeconds(text) <= TRIAL_SECONDS.most) return Number(text);
  throw new InvalidArgumentError(`Give at most ${TRIAL_SECONDS.most} seconds.`);
}

export function define(command: Command): void {
  command
    .argument("<thing...>")
    .option("--set <device.key=value>", "set a key; a new device needs its source (repeatable)", parseSet)
    .option("--unset <device[.key]>", "go back to the controller's own config (repeatable)", parseUnset)
    .option("--remove <device>", "stop reading a device (repeatable)", parseRemove)
    .option(
      "--trial <seconds>",
      "how long a changed device has to be read and reported",
      parseTrial,
      TRIAL_SECONDS.byDefault,
    );
  addJobOptions(command, 300)
    .addHelpText(
      "after",
      examples(
        "configure garage --set battery.batteryPositive=discharge",
        "configure garage barn --set battery.reportSeconds=60 --set battery.sampleSeconds=10",
        "configure garage --set 'meter.source=tcp://192.0.2.11:502?unit=2'",
        "configure garage --unset battery",
      ),
    )
    .action(async (things: string[], { set = [], unset = [], remove = [], trial, ...flags }: Flags) => {
      if (set.length + unset.length + remove.length === 0)
        command.error("error: give --set, --unset or --remove. `sunbridge doctor --thing` shows what is set");
      const args: ConfigureArgs = { set, unset, remove, trialSeconds: trial };
      await followJob(new Aws(), things, { document: { operation: "configure", args } }, flags);
    });
}

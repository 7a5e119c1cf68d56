/** A device's mapping settings as options, for commands that have no config. */
import { type DeviceMap, signsOf } from "../../device/sources/source.js";
import { type Command, InvalidArgumentError, Option } from "commander";
import { type Derived, derivedFromSettings, type SignSettings } from "../../protocol/derived.js";
import type { Ratings } from "../../protocol/head.js";
import { RATING_KEYS } from "../../telemetry/ocf/from-reading.js";

export interface ReadingOptions extends Omit<SignSettings, "hasPv"> {
  pv?: boolean;
  rating?: Ratings;
}

const RATINGS: string[] = Object.values(RATING_KEYS);

function parseIndex(text: string): number {
  if (!/^\d{1,3}$/.test(text)) throw new InvalidArgumentError("Give a whole number, from 0.");
  return Number(text);
}

function addRating(text: string, ratings?: Ratings): Ratings {
  const [, name = "", value] = /^(\w+)=(\d{1,10}(?:\.\d+)?)$/.exec(text) ?? [];
  if (!RATINGS.includes(name))
    throw new InvalidArgumentError(`Write NAME=NUMBER, where NAME is one of ${RATINGS.join(", ")}.`);
  return { ...ratings, [name]: Number(value) };
}

export const addReadingOptions = (command: Command): Command =>
  command
    .addOption(
      new Option("--battery-positive <direction>", "what positive battery power means on the device").choices(
        ["charge", "discharge"],
      ),
    )
    .addOption(
      new Option("--meter-positive <direction>", "what positive meter power means on the device").choices([
        "import",
        "export",
      ]),
    )
    .option("--meter-reversed", "the meter's clamps face the wrong way")
    .option("--meter-index <n>", "which of several meters is at the grid point, from 0", parseIndex)
    .option("--no-pv", "the inverter's output is not PV")
    .option("--rating <name=value>", "a rating that OCF needs, such as breakerA=125; repeatable", addRating);

/** The keys that the options add to a `reported` object. */
export function readingSettings(
  options: ReadingOptions,
  map?: DeviceMap,
): { derived?: Derived; ratings?: Ratings } {
  const settings = { ...options, hasPv: options.pv };
  const derived = derivedFromSettings(map ? signsOf(map, settings) : settings);
  return {
    ...(Object.keys(derived).length > 0 && { derived }),
    ...(options.rating && { ratings: options.rating }),
  };
}

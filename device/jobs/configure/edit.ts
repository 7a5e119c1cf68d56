/** Makes the next overlay from what a job asks. */
import * as z from "zod";
import { quoted } from "../../../common/text.js";
import { type ConfigureArgs, splitSetting, TRIAL_SECONDS } from "../../../protocol/fleet/configure.js";
import { DEVICE_NAME } from "../../../protocol/names.js";
import { checkKey, checkNewName, refuseSetting } from "../../config/overlay/allowed.js";
import { localValue } from "../../config/overlay/apply.js";
import { type Entry, MAX_SETTINGS, MAX_TEXT } from "../../config/overlay/file.js";
import type { AgentConfig } from "../../config/schema.js";

const text = z.string().trim().min(1).max(MAX_TEXT);
const listOf = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
  z.array(item).max(MAX_SETTINGS).default([]);
const schema = z.strictObject({
  set: listOf(z.tuple([text, text])),
  unset: listOf(text),
  remove: listOf(text),
  trialSeconds: z.number().positive().max(TRIAL_SECONDS.most).default(TRIAL_SECONDS.byDefault),
});

export function parseArgs(args: unknown): ConfigureArgs {
  const { data } = schema.safeParse(args);
  const limits = `at most ${MAX_SETTINGS} settings, of 1 to ${MAX_TEXT} characters`;
  return (
    data ??
    refuseSetting(
      `the job is not one that this agent can read (${limits})`,
      "Send it with `sunbridge configure`",
    )
  );
}

const isWithin = (key: string, outer: string): boolean => `${key}.`.startsWith(`${outer}.`);

/** Unsets, then removes, then sets. Unsetting what is not set is no error, since a fleet is never all alike. */
export function edit(local: AgentConfig, before: Entry[], { set, unset, remove }: ConfigureArgs): Entry[] {
  const entries = new Map(before.map((entry) => [entry.name, structuredClone(entry)]));
  const ownOf = (name: string): AgentConfig["devices"][number] | undefined =>
    local.devices.find((device) => device.name === name);

  for (const [name, key] of unset.map(splitSetting)) {
    const entry = entries.get(name);
    if (key && key !== "ratings") checkKey(key);
    if (!key) entries.delete(name);
    else if (entry) entry.settings = entry.settings.filter((one) => !isWithin(one.key, key));
  }
  for (const name of remove) {
    const own = ownOf(name);
    if (own) entries.set(name, { name, how: "removed", over: own.source, settings: [] });
    else if (!entries.delete(name)) {
      checkNewName(local, name);
      refuseSetting(`the controller has no device ${quoted(name)}`, "Check the name");
    }
  }
  for (const [setting, value] of set) {
    const [name, key] = splitSetting(setting);
    if (!DEVICE_NAME.test(name) || !key)
      refuseSetting(
        `${quoted(setting)} is not a device's setting`,
        "Write <device>.<key>, such as battery.reportSeconds",
      );
    const own = ownOf(name);
    const entry = entries.get(name) ?? { name, how: own ? "changed" : "added", settings: [] };
    if (entry.how === "removed") refuseSetting(`${name} is removed`, `Bring it back with --unset ${name}`);
    const isReplaced = (old: string): boolean =>
      isWithin(old, key) ||
      isWithin(key, old) ||
      (old === "profile" && key === "source" && /[?&]profile=/.test(value));
    entry.settings = [
      ...entry.settings.filter((one) => !isReplaced(one.key)),
      { key, value, over: localValue(own, key) },
    ];
    entries.set(name, entry);
  }
  return [...entries.values()].filter(({ how, settings }) => how === "removed" || settings.length > 0);
}

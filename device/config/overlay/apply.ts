/** Lays what was set from afar over the local config. What no longer fits is set aside, and the rest holds. */
import { type JsonObject, member, objectOr } from "../../../common/json.js";
import { formatPath } from "../../../common/validate.js";
import { MAX_DEVICES } from "../../../protocol/names.js";
import { withProfile } from "../../sources/modbus/source.js";
import { crossCheck } from "../cross-checks.js";
import { type AgentConfig, type DeviceConfig, deviceSchema } from "../schema.js";
import {
  checkFiles,
  checkKey,
  checkLine,
  checkNewName,
  checkPace,
  checkRemoval,
  objectionTo,
  refuseSetting,
} from "./allowed.js";
import type { Entry, Setting } from "./file.js";
import type { Overlaid } from "./load.js";

const EDITED = "the local config has changed since, and wins";

export interface Applied extends Overlaid {
  /** The overlay without what was set aside. */
  kept: Entry[];
}

/** A point's name has dots of its own, so keys go one level deep. */
const pathOf = (key: string): string[] => key.split(/(?<=^[^.]*)\./);

/** What the local config has for a key. */
export function localValue(device: DeviceConfig | undefined, key: string): string | undefined {
  if (key === "profile") return /[?&]profile=([^&]*)/.exec(device?.source ?? "")?.[1];
  const [first = "", second] = pathOf(key);
  // `deadbands: 0` speaks for every key within.
  return JSON.stringify(second && member(device, first) === 0 ? "off" : member(device, ...pathOf(key)));
}

function withSetting(device: JsonObject, { key, value }: Setting): JsonObject {
  if (key === "profile") return { ...device, source: withProfile(String(device.source), value) };
  const [first = "", second] = pathOf(key);
  return {
    ...device,
    [first]: second === undefined ? value : { ...objectOr(device[first]), [second]: value },
  };
}

/** By the checks of the local file. */
function build(
  local: AgentConfig,
  name: string,
  own: DeviceConfig | undefined,
  settings: Setting[],
): DeviceConfig {
  // A profile goes into the source, and one deadband among the others.
  const isLate = ({ key }: Setting): number => Number(key === "profile" || key.includes("."));
  if (!own && !settings.some(({ key }) => key === "source"))
    refuseSetting("the controller has no such device", `Check the name, or add it with ${name}.source`);
  const written = settings.toSorted((a, b) => isLate(a) - isLate(b)).reduce(withSetting, { name, ...own });
  const { data, error } = deviceSchema.safeParse(written);
  const problems = [
    ...(error?.issues ?? []),
    ...crossCheck({ models: local.models, devices: [written] }, local.stateDir).map(({ path, message }) => ({
      path: path.slice(2),
      message,
    })),
  ];
  if (!data || problems.length > 0)
    refuseSetting(problems.map(({ path, message }) => `${formatPath(path)} ${message}`).join("; "), "");
  const device = { ...data, source: data.source ?? "" };
  if (device.source !== own?.source) checkFiles(device.source, local, own);
  checkPace(device, own);
  return device;
}

/** Those that are valid together: a cadence that no longer fits must not take a sign with it. */
function soundOf(settings: Setting[], check: (some: Setting[]) => void): Setting[] {
  if (!objectionTo(() => check(settings))) return settings;
  const sound = new Set<Setting>();
  const joins = (one: Setting): boolean => !sound.has(one) && !objectionTo(() => check([...sound, one]));
  // One may need a later one, as sampleSeconds may need reportSeconds.
  for (let next = settings.find(joins); next; next = settings.find(joins)) sound.add(next);
  return settings.filter((one) => sound.has(one));
}

const nameOf = ({ name }: Entry, { key, value }: Setting): string => `${name}.${key}=${value}`;
const namesOf = (entry: Entry): string[] =>
  entry.how === "removed" ? [`remove ${entry.name}`] : entry.settings.map((one) => nameOf(entry, one));

export function applyOverlay(local: AgentConfig, entries: Entry[]): Applied {
  const devices = new Map(local.devices.map((device) => [device.name, device]));
  const kept = new Map<string, Entry>();
  const setAside: string[] = [];
  const ownOf = (name: string): DeviceConfig | undefined => local.devices.find((one) => one.name === name);

  function passes(names: string[], check: () => void): boolean {
    const objection = objectionTo(check);
    if (objection) setAside.push(`${names.join(", ")}: ${objection}`);
    return !objection;
  }

  function take(entry: Entry): void {
    const { name, how } = entry;
    const own = ownOf(name);
    if (!own) checkNewName(local, name);
    if ((how === "added") !== !own || (how === "removed" && entry.over !== own?.source))
      refuseSetting(EDITED, "");
    if (own && how === "removed") {
      checkRemoval(own);
      devices.delete(name);
      return void kept.set(name, entry);
    }
    const settings = entry.settings.filter((setting) =>
      passes([nameOf(entry, setting)], () => {
        checkKey(setting.key, own);
        if (setting.over !== localValue(own, setting.key)) refuseSetting(EDITED, "");
      }),
    );
    const built = (some: Setting[]): DeviceConfig => build(local, name, own, some);
    const sound = soundOf(settings, built);
    // A new device is nothing without its source.
    if (!own && sound.length === 0 && settings.length > 0)
      return void passes(namesOf({ ...entry, settings }), () => built(settings));
    for (const one of settings)
      if (!sound.includes(one)) passes([nameOf(entry, one)], () => built([...sound, one]));
    if (sound.length === 0) return;
    devices.set(name, built(sound));
    kept.set(name, { ...entry, settings: sound });
  }

  /** Whether the entry can stand beside the others. If not, its device is as the local config has it. */
  function fits(entry: Entry): boolean {
    const { name, how } = entry;
    const [own, device] = [ownOf(name), devices.get(name)];
    const others = [...devices.values()].filter((other) => other !== device);
    const isFit = passes(namesOf(entry), () => {
      if (device && device.source !== own?.source) checkLine(device.source, others);
      if (how === "added" && devices.size > MAX_DEVICES)
        refuseSetting(`a controller has at most ${MAX_DEVICES} devices`, "Remove another");
      if (devices.size + local.chargers.length === 0)
        refuseSetting("it is the last device", "Retire the thing");
    });
    if (isFit) return true;
    kept.delete(name);
    if (own) devices.set(name, own);
    else devices.delete(name);
    return false;
  }

  for (const entry of new Map(entries.map((one) => [one.name, one])).values())
    passes(namesOf(entry), () => take(entry));
  // A device that goes back to its local source may be in another's way.
  while (![...kept.values()].toReversed().every(fits));
  const inForce = [...kept.values()].flatMap(namesOf);
  return { devices: [...devices.values()], inForce, setAside, kept: [...kept.values()] };
}

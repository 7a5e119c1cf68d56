/** A site's power flow, from its devices' latest readings. */
import { compact, type Maybe, sum } from "../../common/numbers.js";
import type { Balance, DerType, Site, SiteDevice } from "../../protocol/api.js";
import type { BatteryData } from "../../protocol/der-data.js";
import { timeOf } from "./time.js";

/** How far the stored reading may trail the device's shadow, which is written first. */
const MAX_LAG_MS = 60_000;

type Headroom = Pick<BatteryData, `${"upper" | "lower"}_limit_W` | `available_${"charge" | "discharge"}_Wh`>;

interface Input extends Headroom {
  path: string;
  type: DerType;
  W?: number;
  timestamp: number;
}

interface Members {
  things: string[];
  devices: SiteDevice[];
  /** `thing/device`, or `thing/device/<der>`. */
  excluded: string[];
  /** Why a thing's devices are missing, as in "could not be read". */
  unread?: Map<string, string>;
}

const pathOf = ({ thing, device }: SiteDevice): string => `${thing}/${device}`;

function inputsOf(device: SiteDevice, excluded: string[]): Input[] {
  const ders = Object.entries(device.der ?? {}) as [DerType, Omit<Input, "path" | "type">][];
  return ders
    .map(([type, der]) => ({ ...der, path: `${pathOf(device)}/${type}`, type }))
    .filter(({ path }) => !excluded.includes(path));
}

function whyNotFresh(device: SiteDevice, excluded: string[]): string[] {
  const { status, timestamp, der } = device;
  if (der && inputsOf(device, excluded).length === 0) return [];
  if (timestamp === undefined) return [`${pathOf(device)} has not reported yet`];
  if (status !== "live") return [`${pathOf(device)} is ${status}`];
  if (!der) return [`${pathOf(device)} has no stored reading`];
  return timestamp - timeOf(der) > MAX_LAG_MS ? [`the stored reading of ${pathOf(device)} is old`] : [];
}

function whyNoLoad(inputs: Input[], meters: Input[]): string[] {
  const reasons = inputs.filter(({ W }) => W === undefined).map(({ path }) => `${path} gives no power`);
  if (meters.length === 0) reasons.push("the site has no grid meter");
  // Two meters may measure the same power, or one a part of the other's.
  if (meters.length > 1)
    reasons.push(
      `only one of ${meters.map(({ path }) => path).join(", ")} can be the grid meter: exclude the others`,
    );
  return reasons;
}

/** A balance only if every input is fresh, and in it only the totals of which every term is known. */
export function balanceOf({
  things,
  devices,
  excluded,
  unread,
}: Members): Pick<Site, "balance" | "balanceReason"> {
  const counted = devices.filter((device) => !excluded.includes(pathOf(device)));
  const silent = things.filter((thing) => !devices.some((device) => device.thing === thing));
  const stale = [
    ...silent.map((thing) => `${thing} ${unread?.get(thing) ?? "has not reported yet"}`),
    ...counted.flatMap((device) => whyNotFresh(device, excluded)),
  ];
  if (stale.length > 0) return { balanceReason: stale.join("; ") };

  const inputs = counted.flatMap((device) => inputsOf(device, excluded));
  if (inputs.length === 0) return { balanceReason: "the site has nothing that measures power" };
  const ofType = (wanted: DerType): Input[] => inputs.filter(({ type }) => type === wanted);
  const total = (terms: Input[]): Maybe => sum(terms.map(({ W }) => W));
  const room = (field: keyof Headroom): Maybe => sum(ofType("battery").map((battery) => battery[field]));

  const meters = ofType("meter");
  const grid_W = meters.length === 1 ? total(meters) : undefined;
  const reasons = whyNoLoad(inputs, meters);
  const measured = total(inputs.filter(({ type }) => type !== "meter")) ?? 0;
  const balance: Balance = compact({
    timestamp: Math.min(...inputs.map(({ timestamp }) => timestamp)),
    pv_W: total(ofType("pv")),
    battery_W: total(ofType("battery")),
    grid_W,
    charger_W: total(ofType("charger")),
    load_W: grid_W === undefined || reasons.length > 0 ? undefined : grid_W - measured,
    battery_upper_limit_W: room("upper_limit_W"),
    battery_lower_limit_W: room("lower_limit_W"),
    battery_available_charge_Wh: room("available_charge_Wh"),
    battery_available_discharge_Wh: room("available_discharge_Wh"),
  });
  return reasons.length > 0 ? { balance, balanceReason: reasons.join("; ") } : { balance };
}

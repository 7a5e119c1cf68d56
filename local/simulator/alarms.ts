import { UsageError } from "../../common/error.js";
import { suggest } from "../../common/suggest.js";
import { type Contactors, State } from "./contactors.js";
import type { MappedPoint, RegisterMap } from "./register-map.js";

export interface AlarmOptions {
  /** On this string, from 0, instead of on the device as a whole. */
  string?: number;
  /** Once cleared, it still shows until `AlmRst` is written. */
  latch?: boolean;
  /** It opens the contactors, and the state is FAULT while it shows. */
  trip?: boolean;
}

interface Alarm extends AlarmOptions {
  bits: Bit[];
  causeGone: boolean;
}
type Bit = MappedPoint & { bit: number; name: string };

function show(bits: Bit[], on: boolean): void {
  for (const { model, slot, bit } of bits) {
    const repeat = Number(slot.repeat ?? 0);
    const others = (model.stored(slot.name, repeat) ?? 0) & ~(1 << bit);
    model.set(slot.name, (on ? others | (1 << bit) : others) >>> 0, repeat);
  }
}

export class Alarms {
  private readonly showing = new Map<string, Alarm>();

  constructor(
    private readonly map: RegisterMap,
    private readonly contactors: Contactors,
  ) {}

  raise(name: string, options: AlarmOptions = {}): void {
    const { key, bits } = this.find(name, options.string);
    this.showing.set(key, { ...this.showing.get(key), ...options, bits, causeGone: false });
    show(bits, true);
    if (!options.trip) return;
    if (options.string === undefined) this.contactors.enter(State.fault);
    else this.contactors.connect(options.string, false);
  }

  clear(name: string, { string }: AlarmOptions = {}): void {
    const { key, bits } = this.find(name, string);
    const alarm = this.showing.get(key);
    if (alarm?.latch) alarm.causeGone = true;
    else this.remove(key, bits);
  }

  /** Drops the latched alarms whose cause has gone. */
  reset(): void {
    for (const [key, { bits, causeGone }] of this.showing) if (causeGone) this.remove(key, bits);
  }

  private remove(key: string, bits: Bit[]): void {
    const tripsBattery = (alarm?: Alarm): boolean => !!alarm?.trip && alarm.string === undefined;
    const tripped = tripsBattery(this.showing.get(key));
    this.showing.delete(key);
    show(bits, false);
    if (tripped && ![...this.showing.values()].some(tripsBattery)) this.contactors.enter(State.disconnected);
  }

  /** A string shows its alarms in both 803 and 804. The device shows one in 802, or else wherever it has the name. */
  private find(typed: string, string: number | undefined): { key: string; bits: Bit[] } {
    const { map } = this;
    const places =
      string === undefined
        ? [...map.withId(802), ...map.models.filter(({ id }) => id !== 804)].map((model) => ({
            model,
            slot: model.slot("Evt1") ?? model.slot("Evt"),
          }))
        : [
            ...map.withId(803).map((model) => ({ model, slot: model.slot("StrEvt1", string) })),
            ...map
              .withId(804)
              .map((model, at) => ({ model, slot: at === string ? model.slot("Evt1") : undefined })),
          ];
    const all = places.flatMap(({ model, slot }) =>
      slot
        ? Object.entries(slot.point.symbols ?? {}).map(([bit, name]) => ({ model, slot, bit: +bit, name }))
        : [],
    );
    const wanted = typed.toUpperCase();
    const bits = all.filter(({ name }) => name.toUpperCase() === wanted);
    if (bits.length > 0)
      return { key: `${wanted} ${string}`, bits: string === undefined ? bits.slice(0, 1) : bits };

    if (all.length === 0 && string !== undefined)
      throw new UsageError("ALARM_UNKNOWN", `the device has no string ${string}`, "Count its strings from 0");
    const names = all.map(({ name }) => name);
    const example = suggest(typed, names) ?? names[0];
    const fix = example
      ? `Use a name from the standard, such as ${example}`
      : "Simulate a device that has alarms";
    throw new UsageError("ALARM_UNKNOWN", `the device has no alarm ${typed}`, fix);
  }
}

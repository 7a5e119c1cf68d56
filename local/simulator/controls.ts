/** What a battery does with the points that are written to it. */
import { pointTypes } from "../../shadow-sunspec/catalogue/point-types.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { enumSymbols } from "../../shadow-sunspec/values/unscale.js";
import type { Alarms } from "./alarms.js";
import { type Contactors, State } from "./contactors.js";
import { DEVICE_FAILURE, ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusException } from "./exception.js";
import type { MappedPoint, RegisterMap } from "./register-map.js";

export interface ControlOptions {
  /** Simulated seconds from a command until it has been carried out. Default 0. */
  commandSeconds?: number;
  /** Once `CtrlHb` has been written, the battery trips if it stands still for longer than this. */
  watchdogSeconds?: number;
}

export type PointWrite = MappedPoint & { value: RawValue };

const LOCAL = 1;
const WATCHDOG_ALARM = "COMMUNICATION_ERROR";
const SOC_ORDER = ["SoCMin", "SoCRsvMin", "SocRsvMax", "SoCMax"];

function reservesAreOrdered({ model, slot }: PointWrite, together: PointWrite[]): boolean {
  if (model.id !== 802 || !SOC_ORDER.includes(slot.name)) return true;
  const levels = SOC_ORDER.flatMap((name) => {
    const level = together.find((write) => write.slot.name === name)?.value ?? model.get(name);
    return level === undefined ? [] : [Number(level)];
  });
  return levels.every((level, at) => level >= (levels[at - 1] ?? 0));
}

function isValid({ slot: { point }, value }: PointWrite): boolean {
  const symbols = enumSymbols(point);
  if (symbols) return value in symbols;
  if (point.name === "AlmRst") return value === 0 || value === 1;
  return value === 0 || value !== pointTypes[point.type].notImplemented;
}

export class Controls {
  /** By register address, so that a command replaces one still waiting there. */
  private readonly waiting = new Map<number, { write: PointWrite; seconds: number }>();
  private heartbeat?: { value: RawValue; age: number; tripped?: boolean };

  constructor(
    private readonly map: RegisterMap,
    private readonly contactors: Contactors,
    private readonly alarms: Alarms,
    private readonly options: ControlOptions,
  ) {}

  /** Throws the exception with which the device refuses the points of one request. */
  check(writes: PointWrite[]): void {
    const local = this.map.withId(802)[0]?.get("LocRemCtl") === LOCAL;
    for (const write of writes) {
      const { name, repeat, point } = write.slot;
      const absent = write.model.stored(name, Number(repeat ?? 0)) === undefined;
      if (absent && pointTypes[point.type].notImplemented !== 0)
        throw new ModbusException(ILLEGAL_ADDRESS, `${name} is not implemented`);
      if (local && name !== "CtrlHb")
        throw new ModbusException(DEVICE_FAILURE, "the battery is in local mode");
      if (!isValid(write) || !reservesAreOrdered(write, writes))
        throw new ModbusException(ILLEGAL_VALUE, `${name} cannot be ${write.value}`);
    }
  }

  written(write: PointWrite): void {
    const { commandSeconds: seconds = 0 } = this.options;
    if (write.model.id === 802 && write.slot.name === "CtrlHb") this.beat(write.value);
    else if (seconds > 0) this.waiting.set(write.model.address + write.slot.offset, { write, seconds });
    else this.obey(write);
  }

  advance(seconds: number): void {
    for (const [address, command] of this.waiting) {
      if ((command.seconds -= seconds) > 0) continue;
      this.waiting.delete(address);
      this.obey(command.write);
    }
    if (!this.heartbeat || this.heartbeat.tripped) return;
    if ((this.heartbeat.age += seconds) <= (this.options.watchdogSeconds ?? Infinity)) return;
    this.heartbeat.tripped = true;
    this.alarms.raise(WATCHDOG_ALARM, { latch: true, trip: true });
  }

  private beat(value: RawValue): void {
    if (value === this.heartbeat?.value) return;
    if (this.heartbeat?.tripped) this.alarms.clear(WATCHDOG_ALARM);
    this.heartbeat = { value, age: 0 };
  }

  private obey({ model, slot, value }: PointWrite): void {
    if (value !== 1 && value !== 2) return;
    const repeat = Number(slot.repeat ?? 0);
    const string = model.id === 804 ? this.map.withId(804).indexOf(model) : repeat;
    switch (`${model.id}.${slot.name}`) {
      case "802.SetOp":
        if (this.contactors.state !== State.fault)
          this.contactors.enter(value === 1 ? State.connected : State.disconnected);
        return;
      case "802.AlmRst":
        this.alarms.reset();
        break;
      case "803.StrSetEna":
      case "804.SetEna":
        this.contactors.enable(string, value === 1);
        break;
      case "803.StrSetCon":
      case "804.SetCon":
        this.contactors.connect(string, value === 1);
        break;
      default:
        return;
    }
    model.set(slot.name, 0, repeat);
  }
}

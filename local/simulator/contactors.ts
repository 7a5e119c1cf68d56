/** The switches of a battery. Their state lives in its registers, so a dump obeys as a preset does. */
import type { RegisterMap } from "./register-map.js";

export const State = { disconnected: 1, connected: 3, fault: 99 };
const ENABLED = 0b01;
const CLOSED = 0b10;
const STRING_NOT_ENABLED = 4;
const DISABLED_EXTERNALLY = 3;

export class Contactors {
  private readonly battery;
  private readonly bank;
  private readonly strings;

  constructor(map: RegisterMap) {
    [this.battery] = map.withId(802);
    [this.bank] = map.withId(803);
    this.strings = map.withId(804);
  }

  get state(): number | undefined {
    return this.battery?.get("State");
  }

  isClosed(string: number): boolean {
    return (this.status(string) & CLOSED) !== 0;
  }

  /** Every enabled string follows the battery. */
  enter(state: number): void {
    this.battery?.set("State", state);
    for (let string = 0; this.bank?.slot("StrSt", string) ?? this.strings[string]; string++) {
      if (this.status(string) & ENABLED)
        this.show(string, state === State.connected ? ENABLED | CLOSED : ENABLED);
    }
  }

  /** Disabling a string opens it. Enabling leaves it open until it is told to connect. */
  enable(string: number, enabled: boolean): void {
    this.show(string, enabled ? this.status(string) | ENABLED : 0);
    this.bank?.set("StrDisRsn", enabled ? 0 : DISABLED_EXTERNALLY, string);
  }

  connect(string: number, closed: boolean): void {
    const enabled = this.status(string) & ENABLED;
    if (closed && !enabled) this.show(string, 0, STRING_NOT_ENABLED);
    else this.show(string, closed && this.state !== State.fault ? ENABLED | CLOSED : enabled);
  }

  private status(string: number): number {
    return this.bank?.get("StrSt", string) ?? this.strings[string]?.get("St") ?? ENABLED | CLOSED;
  }

  private show(string: number, status: number, failure = 0): void {
    for (const [name, raw] of Object.entries({
      St: status,
      ConSt: status & CLOSED ? 1 : 0,
      ConFail: failure,
    })) {
      this.bank?.set(`Str${name}`, raw, string);
      this.strings[string]?.set(name, raw);
    }
  }
}

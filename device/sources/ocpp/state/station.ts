import { objectOr } from "../../../../common/json.js";
import type { ChargerHead, ChargerInfo, Connector } from "../../../../protocol/charger-head.js";
import type { StateFile } from "../../../host/state-file.js";
import { ChargerClock } from "./charger-clock.js";
import { catchUp, type ConnectorState, recover, toShadow } from "./connector-state.js";
import { Outlet } from "./outlet.js";
import { remember, type Transaction } from "./transactions.js";

interface Saved {
  id: string;
  info?: ChargerInfo;
  clockBehindMs?: number;
  connectors: Record<string, ConnectorState>;
  transactions: Transaction[];
}

/** Empty for one that is blank or 0, which is no evidence. */
const plain = (name = ""): string =>
  name
    .toLowerCase()
    .replace(/[^a-z\d]/g, "")
    .replace(/^0+/, "");

/** Without serial numbers it takes another maker and model, since new firmware may rename either. */
function isOther(one: ChargerInfo = {}, other: ChargerInfo = {}): boolean {
  const areGiven = (key: keyof ChargerInfo): boolean => !!plain(one[key]) && !!plain(other[key]);
  const differ = (key: keyof ChargerInfo): boolean => areGiven(key) && plain(one[key]) !== plain(other[key]);
  return areGiven("serial") ? differ("serial") : differ("vendor") && differ("model");
}

/** All that is known of one charger. It outlives connections and restarts. */
export class Station {
  info?: ChargerInfo;
  clock: ChargerClock;
  readonly outlets = new Map<string, Outlet>();
  private readonly transactions: Transaction[];
  /** `replaced`: the state is that of another charger which had this name. */
  private memory: "kept" | "lost" | "replaced";

  constructor(
    readonly id: string,
    state: StateFile,
  ) {
    const found = objectOr(state.section("charger", () => this.saved()));
    this.memory = found.id === id ? "kept" : found.id === undefined ? "lost" : "replaced";
    const saved: Partial<Saved> = this.memory === "kept" ? found : {};
    this.info = saved.info;
    this.clock = new ChargerClock(saved.clockBehindMs);
    this.transactions = saved.transactions ?? [];
    for (const [key, connector] of Object.entries(saved.connectors ?? {}))
      this.outlets.set(key, new Outlet(connector, key === "0"));
  }

  /** Forgets the charger before, and returns it, if this one has taken its place. */
  booted(info: ChargerInfo): ChargerInfo | undefined {
    const was = this.info;
    this.info = info;
    if (!isOther(was, info)) {
      if (was?.serial && !plain(info.serial)) this.info = { ...info, serial: was.serial };
      return undefined;
    }
    this.memory = "replaced";
    this.clock = new ChargerClock();
    this.outlets.clear();
    this.transactions.length = 0;
    return was;
  }

  outlet(key: string): Outlet {
    const outlet = this.outlets.get(key) ?? new Outlet(undefined, key === "0");
    this.outlets.set(key, outlet);
    return outlet;
  }

  transaction(id: number | undefined): Transaction | undefined {
    return this.transactions.find((transaction) => transaction.id === id);
  }

  /** Each connector's latest transaction, unless it has stopped. */
  unfinished(): Transaction[] {
    const latest = new Map(this.transactions.map((transaction) => [transaction.connector, transaction]));
    return [...latest.values()].filter(({ stopped }) => !stopped);
  }

  add(transaction: Transaction): Transaction {
    return remember(this.transactions, transaction);
  }

  /** Anything may have happened while the charger was out of touch. */
  connected(): void {
    this.clock.reconnected();
    for (const { live, state } of this.outlets.values()) {
      live.clear();
      if (state.session) state.session.unwatched = true;
    }
  }

  connectors(now: number, staleMs: number): Record<string, Connector> {
    return this.each(({ state, live }) => ({ ...toShadow(state), ...live.current(now, staleMs) }));
  }

  /** Takes the last reading of the run before. */
  catchUp({ connectors, ts, info }: ChargerHead): void {
    if (this.memory !== "kept" || isOther(this.info, info)) return;
    for (const [key, connector] of Object.entries(connectors)) catchUp(this.outlet(key).state, connector, ts);
  }

  /**
   * Only the first sight of the shadow counts. After that, a difference is an outside edit, to be repaired. Returns the
   * shadow's charger if this one has taken its place.
   */
  recover(shadow: ChargerHead | undefined): ChargerInfo | undefined {
    if (this.memory !== "lost") return undefined;
    this.memory = "kept";
    if (isOther(this.info, shadow?.info)) return shadow?.info;
    this.info ??= shadow?.info;
    for (const [connector, reported] of Object.entries(shadow?.connectors ?? {})) {
      const { state } = this.outlet(connector);
      recover(state, reported);
      const id = state.session?.transaction;
      if (id !== undefined && !this.transaction(id)) this.add({ id, connector });
    }
    return undefined;
  }

  private each<Value>(read: (outlet: Outlet) => Value): Record<string, Value> {
    return Object.fromEntries([...this.outlets].map(([key, outlet]) => [key, read(outlet)]));
  }

  private saved(): Saved {
    const { id, info, clock, transactions } = this;
    return {
      id,
      info,
      clockBehindMs: clock.behindMs,
      connectors: this.each(({ state }) => state),
      transactions,
    };
  }
}

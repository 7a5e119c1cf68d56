import { UsageError } from "../../common/error.js";
import { type Quirk, timestampOf } from "./quirks.js";
import { type Car, RATED_W, Socket, withQuirks } from "./socket.js";
import { type Message, Uplink, type UplinkOptions } from "./uplink.js";

export interface ChargerOptions extends UplinkOptions {
  connectors?: number;
  v2g?: boolean;
  quirks?: Quirk[];
  /** Until the central system sets another. */
  sampleSeconds?: number;
  /** For timestamps only. */
  now?: () => number;
}

const USUAL_CAR: Car = { capacityWh: 60_000, soc: 0.4, givesSoc: false, tag: "SIMULATED", watts: RATED_W };
const INFO = { chargePointVendor: "Sunbridge", chargePointModel: "Simulated 11 kW" };
const HEARTBEAT: Message = { action: "Heartbeat", payload: () => ({}) };

/** An OCPP 1.6J charger. It has no clock: time passes in `advance`. Cars go on charging while it is offline. */
export class SimulatedCharger {
  readonly sockets: Socket[];
  readonly uplink: Uplink;
  private readonly quirks: Quirk[];
  private readonly announced = new Map<Socket, string>();
  private readonly every: { sample: number; heartbeat: number };
  private readonly since = { sample: 0, heartbeat: 0 };
  private measurands?: string[];
  private booted = false;

  constructor(private readonly options: ChargerOptions) {
    const { connectors = 1, v2g = false, quirks = [], sampleSeconds = 60 } = options;
    this.quirks = quirks;
    this.every = { sample: sampleSeconds, heartbeat: 300 };
    this.sockets = Array.from(
      { length: connectors },
      (_, at) => new Socket(at + 1, 1_000_000 * (at + 1), v2g),
    );
    this.uplink = new Uplink(options, {
      greeting: () => [...(this.booted ? [] : [this.boot()]), ...this.sockets.map((at) => this.statusOf(at))],
      answer: (action, params) => this.answer(action, params),
    });
  }

  /** What it draws from the site now; negative while it exports. */
  get watts(): number {
    return this.sockets.reduce((total, { watts }) => total + watts, 0);
  }

  /** Plugs a car in, and starts a transaction unless it must be asked to. */
  plug(car: Partial<Car> = {}, connector = 1): void {
    this.unplug(connector);
    const socket = this.socket(connector);
    socket.car = { ...USUAL_CAR, ...car };
    socket.waiting = true;
    this.announce();
    if (!this.quirks.includes("remote-start")) this.start(socket, socket.car.tag);
  }

  private start(socket: Socket, idTag: string): void {
    const connector = socket.number;
    const transaction: Socket["transaction"] = (socket.transaction = { startWh: socket.importWh });
    socket.waiting = false;
    const payload = {
      connectorId: connector,
      idTag,
      meterStart: this.register(socket),
      timestamp: this.stamp(),
    };
    this.uplink.send({
      action: "StartTransaction",
      payload: () => payload,
      answered: ({ transactionId, idTagInfo }) => {
        transaction.id = Number(transactionId);
        const accepted = (idTagInfo as { status?: string } | undefined)?.status === "Accepted";
        if (!accepted && socket.transaction === transaction) this.stop(connector, "DeAuthorized");
      },
    });
    this.announce();
    if (!this.quirks.includes("silent")) this.uplink.send(this.meterValuesOf(socket));
  }

  /** Ends the transaction, and leaves the car plugged in. */
  stop(connector = 1, reason = "Local"): void {
    const socket = this.socket(connector);
    const { transaction } = socket;
    if (!transaction) return;
    const transactionData = this.meterValuesOf(socket).payload().meterValue;
    const payload = {
      meterStop: this.register(socket),
      timestamp: this.stamp(),
      reason,
      transactionData,
    };
    socket.transaction = undefined;
    this.uplink.send({
      action: "StopTransaction",
      payload: () => ({ ...payload, transactionId: transaction.id }),
    });
    this.announce();
  }

  unplug(connector = 1): void {
    this.stop(connector, "EVDisconnected");
    this.socket(connector).car = undefined;
    this.announce();
  }

  /** What the car asks for: negative exports, on a V2G charger. */
  setPower(watts: number, connector = 1): void {
    const { car } = this.socket(connector);
    if (!car) throw new UsageError("NO_CAR", `connector ${connector} has no car`, "Plug one in first");
    car.watts = watts;
    this.announce();
  }

  /** An OCPP error code, such as `GroundFailure`; undefined mends it. */
  setFault(error: string | undefined, connector = 1): void {
    this.socket(connector).error = error;
    this.announce();
  }

  /** It sends at most one sample for each call. */
  advance(seconds: number): void {
    const isDue = (chore: "sample" | "heartbeat"): boolean => {
      const due = (this.since[chore] += seconds) >= this.every[chore];
      if (due) this.since[chore] = 0;
      return due;
    };
    for (const socket of this.sockets) socket.advance(seconds);
    this.announce();
    if (isDue("sample") && !this.quirks.includes("silent"))
      for (const socket of this.sockets) if (socket.transaction) this.uplink.send(this.meterValuesOf(socket));
    if (isDue("heartbeat")) this.uplink.send(HEARTBEAT);
  }

  private socket(connector: number): Socket {
    const socket = this.sockets[connector - 1];
    if (socket) return socket;
    throw new UsageError(
      "NO_CONNECTOR",
      `there is no connector ${connector}`,
      `Use 1 to ${this.sockets.length}`,
    );
  }

  private stamp(): string {
    return timestampOf((this.options.now ?? Date.now)(), this.quirks);
  }

  private announce(): void {
    for (const socket of this.sockets)
      if (this.announced.get(socket) !== socket.status + socket.error)
        this.uplink.send(this.statusOf(socket));
  }

  private boot(): Message {
    const answered: Message["answered"] = ({ interval }) => {
      this.booted = true;
      this.every.heartbeat = Number(interval);
    };
    return { action: "BootNotification", payload: () => INFO, answered };
  }

  private statusOf(socket: Socket): Message {
    const { status } = socket;
    this.announced.set(socket, status + socket.error);
    const payload = {
      connectorId: socket.number,
      status,
      errorCode: socket.error ?? "NoError",
      timestamp: this.stamp(),
    };
    return { action: "StatusNotification", payload: () => payload };
  }

  private meterValuesOf(socket: Socket): Message {
    const { transaction } = socket;
    const sampledValue = socket
      .sample(this.register(socket))
      .filter(({ measurand = "" }) => this.measurands?.includes(measurand) ?? true)
      .map((sampled) => withQuirks(sampled, this.quirks));
    if (transaction && this.quirks.includes("repeats-begin")) {
      const startWh = this.quirks.includes("from-zero") ? 0 : transaction.startWh;
      sampledValue.push({ value: String(Math.round(startWh)), context: "Transaction.Begin" });
    }
    const connectorId = this.quirks.includes("connector-zero") ? 0 : socket.number;
    const payload = { connectorId, meterValue: [{ timestamp: this.stamp(), sampledValue }] };
    return {
      action: "MeterValues",
      payload: () => ({ ...payload, ...(transaction && { transactionId: transaction.id }) }),
    };
  }

  private register({ importWh, transaction }: Socket): number {
    return Math.round(importWh - (this.quirks.includes("from-zero") ? (transaction?.startWh ?? 0) : 0));
  }

  private answer(action: string, params: Record<string, unknown>): Record<string, unknown> {
    if (action !== "GetConfiguration") return { status: this.obey(action, params) ? "Accepted" : "Rejected" };
    const all = this.sockets[0]?.sample(0).map(({ measurand }) => measurand);
    const value = [...new Set(this.measurands ?? all)].join();
    return { configurationKey: [{ key: "MeterValuesSampledData", readonly: false, value }] };
  }

  private obey(action: string, params: Record<string, unknown>): boolean {
    const { key, value, requestedMessage, connectorId, idTag } = params;
    const asked = action === "ChangeConfiguration" ? key : action === "TriggerMessage" && requestedMessage;
    const named = this.sockets.filter(({ number }) => number === (connectorId ?? number));
    const waiting = named.find(({ status }) => status === "Preparing");
    // The answer goes before what it promises.
    const later = (make: () => Message[]): void =>
      void setImmediate(() => make().forEach((message) => this.uplink.send(message)));
    if (this.quirks.includes("stubborn")) return false;
    if (action === "RemoteStartTransaction" && waiting)
      setImmediate(() => waiting.status === "Preparing" && this.start(waiting, String(idTag)));
    else if (asked === "MeterValueSampleInterval") this.every.sample = Number(value);
    else if (asked === "MeterValuesSampledData") {
      const measurands = String(value).split(",");
      if (!this.options.v2g && measurands.some((name) => name.includes("Export"))) return false;
      this.measurands = measurands;
    } else if (asked === "BootNotification") later(() => [this.boot()]);
    else if (asked === "StatusNotification") later(() => named.map((at) => this.statusOf(at)));
    else if (asked === "MeterValues" && (connectorId || !this.quirks.includes("named-trigger")))
      later(() => named.map((at) => this.meterValuesOf(at)));
    else return false;
    return true;
  }
}

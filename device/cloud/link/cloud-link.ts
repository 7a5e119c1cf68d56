import { EventEmitter } from "node:events";
import { SunbridgeError } from "../../../common/error.js";
import { lastWillTopic } from "../../../protocol/names.js";
import { backoffMs, type Cancel, type Clock, within } from "../../host/clock.js";
import type { Faults, Log } from "../../host/log.js";
import type { Connection, Credentials, Dial } from "./connection.js";
import { type CredentialFiles, readCredentials } from "./credentials.js";
import { explainFailure } from "./explain.js";

/** AWS allows a client one CONNECT a second. */
const FIRST_RETRY_MS = 1000;
/** A connection that ends sooner was refused or evicted, rather than lost. */
const STEADY_MS = 5000;
const CREDENTIALS_CHECK_MS = 10_000;
const CLOSE_MS = 500;
/** Trouble with the agent's own shadow holds the others up no longer than this. */
const VETTING_MS = 2000;

export interface LinkOptions extends CredentialFiles {
  thing: string;
  endpoint: { host: string; port: number };
  timeoutMs: number;
  dial: Dial;
  clock: Clock;
  log: Log;
  faults: Faults;
}

interface LinkEvents {
  up: [];
  down: [];
  /** Another controller that connected as this thing has gone. */
  alone: [];
  /** The agent's shadow says that the thing may use jobs: `anew` if an operator has just said so. */
  invited: [anew: boolean];
  message: [topic: string, payload: string];
}

/** Keeps one MQTT connection up, with standing subscriptions. Nothing is queued while it is down. */
export class CloudLink extends EventEmitter<LinkEvents> {
  /** Topics and payloads, without MQTT's and TLS's own bytes. */
  readonly bytes = { sent: 0, received: 0 };
  /** Subscribed to on each connect, before `up`. */
  readonly filters: string[] = [];
  /** Resolves once this connection has been checked for a twin, which is when `markVetted` is called. */
  vetted: Promise<unknown> = Promise.resolve();
  markVetted: () => void = () => undefined;
  /** Reconnects without backing off, to leave little time to a twin that would report and take commands. */
  insistent = false;
  private connection?: Connection;
  private credentials: Credentials;
  private failures = 0;
  private steady = false;
  /** Whether anything has come over this connection. Until then, a fault of the last one still stands. */
  private heard = false;
  private stopped = false;
  private cancelTimer?: Cancel;

  constructor(private readonly options: LinkOptions) {
    super();
    this.setMaxListeners(0);
    this.credentials = readCredentials(options);
  }

  get connected(): boolean {
    return this.connection !== undefined;
  }

  private get address(): string {
    return `${this.options.endpoint.host}:${this.options.endpoint.port}`;
  }

  start(): void {
    void this.connect();
  }

  publish(topic: string, payload: string): void {
    if (!this.connection) return;
    this.bytes.sent += topic.length + Buffer.byteLength(payload);
    this.connection.publish(topic, payload);
  }

  /** Adds a subscription until the next connect, and rejects if it is refused. */
  async subscribe(filter: string): Promise<void> {
    await this.connection?.subscribe(filter);
  }

  /** Changes a subscription until the next connect. */
  setSubscribed(filter: string, subscribed: boolean): void {
    if (subscribed) this.subscribe(filter).catch(() => undefined);
    else this.connection?.unsubscribe(filter);
  }

  /** Ends the connection cleanly, and makes a new one at once. */
  renew(): void {
    if (this.connection) this.retry();
  }

  /** Gives up on a connection that is open but carries nothing. */
  abandon(): void {
    const fix = "The agent reconnects; if this goes on, check the network and the device policy";
    if (this.connection)
      this.retry(new SunbridgeError("CLOUD_SILENT", `${this.address} has stopped answering`, fix));
  }

  /** Without `clean`, the connection is left to end with the process, so that AWS sends the last will. */
  async stop(clean: boolean): Promise<void> {
    this.stopped = true;
    const connection = this.detach();
    if (connection && clean) await within(this.options.clock, CLOSE_MS, connection.close());
  }

  private async connect(): Promise<void> {
    const { thing, endpoint, timeoutMs, clock, dial } = this.options;
    this.reloadCredentials();
    let connection: Connection | undefined;
    let abort: (reason: Error) => void = () => undefined;
    const aborted = new Promise<never>((_, reject) => (abort = reject));
    const dialled = dial({
      ...endpoint,
      ...this.credentials,
      clientId: thing,
      timeoutMs,
      will: {
        topic: lastWillTopic(thing),
        payload: JSON.stringify({ state: { reported: { online: false } } }),
      },
      onMessage: (topic, payload) => {
        this.bytes.received += topic.length + Buffer.byteLength(payload);
        if (!connection || connection !== this.connection) return;
        this.heard = true;
        this.emit("message", topic, payload);
      },
      onLost: (reason) =>
        connection && connection === this.connection ? this.lost(reason) : abort(new Error(reason)),
    });
    const subscribed = dialled.then(async (opened) => {
      await Promise.all(this.filters.map(opened.subscribe));
      return opened;
    });
    try {
      connection = await within(clock, timeoutMs * 3, Promise.race([subscribed, aborted]));
      if (!connection || this.stopped) throw new Error("timeout");
    } catch (error) {
      dialled.then((opened) => opened.close()).catch(() => undefined);
      return this.retry(explainFailure(this.address, thing, error));
    }
    this.connection = connection;
    if (this.failures === 0) this.options.log.info({ thing }, `connected to ${this.address} as ${thing}`);
    this.cancelTimer = clock.after(STEADY_MS, () => this.checkUp());
    this.vetted = within(clock, VETTING_MS, new Promise<void>((resolve) => (this.markVetted = resolve)));
    this.emit("up");
  }

  private checkUp(): void {
    this.steady = true;
    if (this.heard) {
      this.failures = 0;
      this.options.faults.clear("cloud");
    }
    if (this.reloadCredentials()) this.retry();
    else this.cancelTimer = this.options.clock.after(CREDENTIALS_CHECK_MS, () => this.checkUp());
  }

  /** Whether the files have changed. While they are half replaced, the last good set stays in use. */
  private reloadCredentials(): boolean {
    const before = JSON.stringify(this.credentials);
    try {
      this.credentials = readCredentials(this.options);
      this.options.faults.clear("certificate");
    } catch (error) {
      this.options.faults.raiseError("certificate", error);
    }
    const changed = JSON.stringify(this.credentials) !== before;
    if (changed) this.options.log.info({}, "switching to the new certificate");
    return changed;
  }

  private lost(reason: string): void {
    const lost = new SunbridgeError(
      "CLOUD_LOST",
      `the connection to ${this.address} was lost`,
      "The agent reconnects, and spools meanwhile",
    );
    this.retry(this.steady ? lost : explainFailure(this.address, this.options.thing, reason));
  }

  private retry(failure?: SunbridgeError): void {
    const wasConnected = this.connected;
    void this.detach()?.close();
    if (this.stopped) return;
    const { faults, clock, timeoutMs } = this.options;
    if (failure) faults.raiseError("cloud", failure);
    const longestMs =
      wasConnected && this.insistent ? FIRST_RETRY_MS : Math.max(FIRST_RETRY_MS, timeoutMs * 2);
    const waitMs = failure ? backoffMs(this.failures++, FIRST_RETRY_MS, longestMs) : 0;
    this.cancelTimer = clock.after(waitMs, () => void this.connect());
  }

  private detach(): Connection | undefined {
    const { connection } = this;
    this.cancelTimer?.();
    this.connection = undefined;
    this.steady = this.heard = false;
    this.markVetted();
    if (connection) this.emit("down");
    return connection;
  }
}

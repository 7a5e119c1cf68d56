import { RPCClient } from "ocpp-rpc";
import { messageOf, SunbridgeError } from "../../common/error.js";

type Payload = Record<string, unknown>;

export interface Message {
  action: string;
  /** Built when it is sent, since a transaction's id may come after the message was queued. */
  payload: () => Payload;
  answered?: (answer: Payload) => void;
}

export interface UplinkOptions {
  /** The central system's address, without the id. */
  url: string;
  id: string;
  password?: string;
  /** A CA to trust for `wss:`, in PEM form. */
  ca?: string;
  retryMs?: number;
}

interface Charger {
  /** What goes ahead of the queue on each connection. */
  greeting: () => Message[];
  answer: (action: string, params: Payload) => Payload;
}

/** As OCPP requires, these wait out an outage. All others are dropped. */
const isKept = ({ action, payload }: Message): boolean =>
  action.endsWith("Transaction") || (action === "MeterValues" && "transactionId" in payload());

/** A charger's connection: sends one message at a time, and reconnects until it is closed. */
export class Uplink {
  private queue: Message[] = [];
  private client?: RPCClient;
  private wanted = false;
  private retry?: NodeJS.Timeout;
  private sending = Promise.resolve();

  constructor(
    private readonly options: UplinkOptions,
    private readonly charger: Charger,
  ) {}

  get online(): boolean {
    return this.client?.state === RPCClient.OPEN;
  }

  /** Rejects if this first attempt fails. */
  async connect(): Promise<void> {
    await this.dial().catch((cause: unknown) => {
      const refused = (cause as { code?: unknown }).code === 401;
      const problem = `cannot connect to ${this.options.url} as ${this.options.id}: ${messageOf(cause)}`;
      const fix = refused
        ? "Use an id and password from the agent's config"
        : "Start the agent, and check its ocpp.listen";
      throw new SunbridgeError("OCPP_CONNECT_FAILED", problem, fix, { cause });
    });
    this.wanted = true;
  }

  async close(): Promise<void> {
    this.wanted = false;
    clearTimeout(this.retry);
    await this.client?.close({ force: true });
  }

  send(message: Message): void {
    if (!this.online && !isKept(message)) return;
    this.queue.push(message);
    this.sending = this.sending.then(() => this.drain());
  }

  /** Resolves when all that can be sent has been answered. */
  async sent(): Promise<void> {
    for (let awaited; awaited !== this.sending;) await (awaited = this.sending);
  }

  private async dial(): Promise<void> {
    if (this.online) return;
    const { url, id, password, ca, retryMs = 1000 } = this.options;
    const settings = { endpoint: url.replace(/\/+$/, ""), identity: id, password, protocols: ["ocpp1.6"] };
    // Its types call for every option, although each has a default.
    const all = { ...settings, reconnect: false, wsOpts: { ca, handshakeTimeout: 10_000 } };
    const client = (this.client = new RPCClient(all as ConstructorParameters<typeof RPCClient>[0]));
    client.handle(({ method = "", params = {} }) => Promise.resolve(this.charger.answer(method, params)));
    client.once("close", () => {
      if (this.wanted) this.retry = setTimeout(() => void this.dial().catch(() => undefined), retryMs);
    });
    await client.connect();
    this.queue = [...this.charger.greeting(), ...this.queue.filter(isKept)];
    this.sending = this.sending.then(() => this.drain());
  }

  private async drain(): Promise<void> {
    for (let message; this.client && this.online && (message = this.queue[0]);) {
      const { client } = this;
      const answer = await client.call(message.action, message.payload()).catch(() => undefined);
      if (!answer && client.state !== RPCClient.OPEN) return;
      this.queue = this.queue.filter((queued) => queued !== message);
      if (answer) message.answered?.(answer as Payload);
    }
  }
}

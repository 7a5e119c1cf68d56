import type { Duplex } from "node:stream";
import { Aedes, type Client, type ConnectPacket, type PublishPacket, type Subscription } from "aedes";
import type { Log } from "../account.js";
import type { FaultHooks } from "../faults.js";
import { Delivery } from "./delivery.js";
import type { Link } from "./link.js";
import { type Message, Messages } from "./messages.js";
import type { Principal } from "./registry.js";
import { PUBLISHES_PER_SECOND, Session } from "./session.js";

const MAX_FILTERS_PER_SUBSCRIBE = 8;
/** No one may subscribe to this. aedes can be made to drop a message only by sending it here. */
const NOWHERE = "$nowhere";

const keepAliveGranted = (asked = 0): number => (asked === 0 ? 1200 : Math.min(1200, Math.max(30, asked)));

/** An MQTT 3.1.1 broker that refuses what AWS IoT refuses, and in the same way: by hanging up. */
export class Broker {
  readonly messages = new Messages();
  private readonly aedes: Aedes;
  private readonly sessions = new WeakMap<Client, Session>();
  private readonly connected = new Map<string, Client>();
  private readonly connectionCounts = new Map<string, number>();

  constructor(
    private readonly faults: FaultHooks,
    private readonly log: Log,
  ) {
    const delivery = new Delivery(this.messages, faults, log);
    this.aedes = new Aedes({
      // With a limit, one stalled subscriber would hold up all the others.
      concurrency: 0,
      preConnect: (client, packet, done) => done(this.connect(client, packet), true),
      authorizePublish: (client, packet, done) => done(client && this.receive(client, packet)),
      authorizeSubscribe: (client, subscription, done) =>
        done(this.subscribe(client, subscription), subscription),
      authorizeForward: (client, packet) =>
        delivery.admits(client, this.session(client), packet) ? packet : null,
    });
    this.aedes.on("client", (client) => this.arrived(client));
    this.aedes.on("clientDisconnect", (client) => this.left(client));
    this.aedes.on(
      "keepaliveTimeout",
      (client) => (this.session(client).disconnectReason = "MQTT_KEEP_ALIVE_TIMEOUT"),
    );
    this.aedes.on("unsubscribe", (filters, client) =>
      filters.forEach((one) => this.session(client).filters.delete(one)),
    );
    this.aedes.on("subscribe", ({ length }, client) => {
      if (length <= MAX_FILTERS_PER_SUBSCRIBE) return;
      // The SUBACK is not flushed until the next tick, so it goes down with the connection.
      this.refusal(client, `one SUBSCRIBE has over ${MAX_FILTERS_PER_SUBSCRIBE} filters`);
      client.conn.destroy();
    });
  }

  start(): Promise<void> {
    return this.aedes.listen();
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.aedes.close(resolve));
  }

  /** Takes a stream of MQTT packets, which runs over `link`. */
  accept(stream: Duplex, link: Link, principal: Principal): void {
    this.sessions.set(this.aedes.handle(stream), new Session(principal, link));
  }

  /** Publishes from inside AWS. */
  publish(
    topic: string,
    payload: Buffer,
    { qos = 1, retain = false }: { qos?: 0 | 1; retain?: boolean } = {},
  ): void {
    if (this.aedes.closed) return;
    const packet = { cmd: "publish", topic, payload, qos, retain, dup: false } as const;
    if (!topic.startsWith("$aws/rules/")) this.aedes.publish(packet, () => undefined);
    this.messages.announce({ topic, payload, direction: "cloud" });
  }

  /** Sends from inside AWS to one client, past the subscriptions and the rules. */
  sendTo(clientId: string, topic: string, payload: Buffer): void {
    const packet = { cmd: "publish", topic, payload, qos: 1, retain: false, dup: false } as const;
    this.connected.get(clientId)?.publish(packet, () => undefined);
  }

  /** The live connections. */
  get clients(): Session[] {
    return [...this.connected.values()].map((client) => this.session(client));
  }

  private session(client: Client): Session {
    return this.sessions.get(client) as Session;
  }

  private refusal(client: Client, problem: string): Error {
    const session = this.session(client);
    session.disconnectReason ??= problem.includes("not authorized") ? "AUTH_ERROR" : "CLIENT_ERROR";
    this.log(`Hung up on ${session.clientId}: ${problem}`);
    return new Error(problem);
  }

  private connect(client: Client, packet: ConnectPacket): Error | null {
    const session = this.session(client);
    session.clientId = packet.clientId;
    if (this.faults.refuse?.(packet.clientId)) return new Error("refused by a fault hook");
    const problem =
      packet.protocolVersion === 4 ? session.connectProblem(packet.will) : "it is not MQTT 3.1.1";
    if (problem) return this.refusal(client, problem);
    packet.keepalive = keepAliveGranted(packet.keepalive);
    const older = this.connected.get(packet.clientId);
    if (older) {
      this.session(older).disconnectReason = "DUPLICATE_CLIENTID";
      this.log(`Hung up on ${older.id}: another connection has taken its client id`);
    }
    return null;
  }

  private subscribe(client: Client, { topic, qos }: Subscription): Error | null {
    const problem = this.session(client).subscribeProblem(topic, qos);
    if (problem) return this.refusal(client, problem);
    this.session(client).filters.add(topic);
    return null;
  }

  private receive(client: Client, packet: PublishPacket): Error | null {
    const session = this.session(client);
    // A last will was checked on CONNECT. The stand-in's own stopping is no news of its clients.
    const will = client.closed;
    if (will && this.aedes.closed) return new Error("the broker has stopped");
    if (will && session.willPrevented) return new Error("the last will was prevented");
    const problem = will ? undefined : session.publishProblem(packet);
    if (problem) return this.refusal(client, problem);
    const { topic, payload } = packet;
    const message: Message = {
      topic,
      payload: payload as Buffer,
      direction: "in",
      clientId: client.id,
      will,
    };
    const excess = !will && !session.publishes.allows();
    if (excess)
      this.log(`Discarded a message from ${client.id}: it is over ${PUBLISHES_PER_SECOND} messages a second`);
    const lost = excess || this.faults.lose?.(message);
    if (lost || topic.startsWith("$aws/rules/")) Object.assign(packet, { topic: NOWHERE, retain: false });
    if (!lost) this.messages.announce(message);
    return null;
  }

  private arrived(client: Client): void {
    const versionNumber = this.connectionCounts.get(client.id) ?? 0;
    this.connectionCounts.set(client.id, versionNumber + 1);
    this.session(client).versionNumber = versionNumber;
    this.connected.set(client.id, client);
    this.announcePresence(client, "connected");
  }

  private left(client: Client): void {
    if (this.connected.get(client.id) === client) this.connected.delete(client.id);
    // aedes has no public sign that a DISCONNECT packet came.
    const { _disconnected: polite } = client as { _disconnected?: boolean };
    if (polite) this.session(client).disconnectReason = "CLIENT_INITIATED_DISCONNECT";
    this.announcePresence(client, "disconnected");
  }

  private announcePresence(client: Client, event: "connected" | "disconnected"): void {
    if (/[+#]/.test(client.id)) return;
    const payload = Buffer.from(JSON.stringify(this.session(client).presence(event)));
    this.publish(`$aws/events/presence/${event}/${client.id}`, payload);
  }
}

import type { AedesPublishPacket, Client } from "aedes";
import type { Log } from "../account.js";
import type { FaultHooks } from "../faults.js";
import type { Message, Messages } from "./messages.js";
import { PUBLISHES_PER_SECOND, type Session } from "./session.js";

/** Decides, for each subscriber, whether and when a message reaches it. */
export class Delivery {
  /** Payloads of the copies that a fault has held back, which must not meet the fault again. */
  private readonly copies = new WeakSet<Buffer>();

  constructor(
    private readonly messages: Messages,
    private readonly faults: FaultHooks,
    private readonly log: Log,
  ) {}

  /** True if the packet is to be sent now. */
  admits(client: Client, session: Session, packet: AedesPublishPacket): boolean {
    // aedes takes a QoS 1 message that a later QoS 0 one has overtaken for a duplicate, and would lose it.
    Object.assign(client, { duplicates: {} });
    const { topic } = packet;
    const payload = packet.payload as Buffer;
    const message: Message = { topic, payload, direction: "out", clientId: client.id };
    if (!this.copies.has(payload)) {
      const problem =
        session.receiveProblem(topic) ??
        (session.publishes.allows() ? undefined : `it is over ${PUBLISHES_PER_SECOND} messages a second`);
      if (problem) {
        this.log(`Withheld a message from ${client.id}: ${problem}`);
        return false;
      }
      const delays = this.faults.deliver?.(message);
      if (delays) {
        for (const delay of delays) setTimeout(() => this.sendCopy(client, packet), delay).unref();
        return false;
      }
    }
    this.messages.announce(message);
    return true;
  }

  private sendCopy(client: Client, { topic, qos, payload }: AedesPublishPacket): void {
    if (client.closed) return;
    const copy = Buffer.from(payload);
    this.copies.add(copy);
    client.publish({ cmd: "publish", topic, payload: copy, qos, retain: false, dup: false }, () => undefined);
  }
}

/** An MQTT message, as seen by the broker. */
export interface Message {
  topic: string;
  payload: Buffer;
  /** `in`: published by a client. `cloud`: by a service, a rule or the Publish call. `out`: sent to a subscriber. */
  direction: "in" | "cloud" | "out";
  /** The publisher of an `in` message, or the receiver of an `out` one. */
  clientId?: string;
  /** Set on a last will. */
  will?: boolean;
}

/** Tells every listener of every message. */
export class Messages {
  private readonly listeners = new Set<(message: Message) => void>();

  /** Returns the way to stop listening. */
  listen(listener: (message: Message) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  announce(message: Message): void {
    for (const listener of this.listeners) listener(message);
  }
}

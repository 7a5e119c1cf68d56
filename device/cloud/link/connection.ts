/** The little that the agent needs of an MQTT client. Reconnecting and retrying are the agent's own work. */

export interface Credentials {
  cert: string;
  key: string;
  ca?: string;
}

export interface DialOptions extends Credentials {
  host: string;
  port: number;
  clientId: string;
  timeoutMs: number;
  will?: { topic: string; payload: string };
  onMessage: (topic: string, payload: string) => void;
  /** The connection has ended by itself. */
  onLost: (reason: string) => void;
}

/** One connection, with a clean session. It sends at QoS 0: every message has an answer of its own. */
export interface Connection {
  subscribe: (filter: string) => Promise<void>;
  /** Does not wait for the answer. */
  unsubscribe: (filter: string) => void;
  publish: (topic: string, payload: string) => void;
  close: () => Promise<void>;
}

export type Dial = (options: DialOptions) => Promise<Connection>;

/** AWS sends the last will after one and a half times this much silence. */
export const KEEP_ALIVE_SECONDS = 60;

/** Lets MQTT with a certificate use port 443, which firewalls leave open. */
export const AWS_ALPN = "x-amzn-mqtt-ca";

export const SUBSCRIPTION_REFUSED = 0x80;

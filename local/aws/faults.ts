import type { Message } from "./iot/messages.js";
import type { Operation, ShadowId } from "./shadow/request.js";

export interface DownloadFault {
  /** Hangs up after this many bytes of the answer's body. */
  cutAfter?: number;
  /** Answers as if the object had only this many bytes. */
  truncateTo?: number;
  /** Refuses a presigned URL as too old. */
  expired?: boolean;
}

/** Ways to make the stand-in misbehave. Set a hook to start a fault, and unset it to end the fault. */
export interface FaultHooks {
  /** True hangs up on this client's CONNECT. */
  refuse?: (clientId: string) => boolean;
  /** True loses a client's message after its PUBACK. */
  lose?: (message: Message) => boolean;
  /**
   * The delay in ms of each copy of a message on its way to a client: `[]` drops it, `[0, 0]` doubles it
   * and `[300]` lets later ones overtake it. Undefined sends it as usual.
   */
  deliver?: (message: Message) => number[] | undefined;
  /** True answers this shadow request with 429. */
  throttle?: (request: ShadowId & { operation: Operation }) => boolean;
  /** True makes this rule ignore the message at hand. */
  disableRule?: (ruleName: string) => boolean;
  /** Spoils a GET from S3. Undefined answers it as usual. */
  download?: (request: { key: string; range?: string }) => DownloadFault | undefined;
}

export interface Faults extends FaultHooks {
  /** Ends a client's connection, as a broken network would. False if it has none. */
  cut(clientId: string): boolean;
  /** Makes a client's present connection swallow everything, with no sign to either side. False if it has none. */
  silence(clientId: string): boolean;
}

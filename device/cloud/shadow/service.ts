import { randomInt } from "node:crypto";
import { SunbridgeError } from "../../../common/error.js";
import { parseObject } from "../../../common/json.js";
import type { Receipt } from "../../../protocol/backlog.js";
import { STOP_TOKEN } from "../../../protocol/commands.js";
import { ackTopic, shadowTopic } from "../../../protocol/names.js";
import type { Clock } from "../../host/clock.js";
import type { CloudLink } from "../link/cloud-link.js";
import type { Timeline } from "../timeline.js";
import { type Lane, Pacer } from "./pacer.js";

const OPERATIONS = ["get", "update", "delete"] as const;
/** Time-outs in a row, with nothing heard in between, after which the connection is taken for dead. */
const SILENT_LIMIT = 2;

export interface Reply {
  /** AWS's error code, if it rejected the request. */
  rejected?: number;
  body: Record<string, unknown>;
  /** Monotonic. */
  sentAt: number;
}

/** Called when someone else has updated a shadow (with its version) or deleted it (without). */
type ChangeListener = (version: number | undefined, isStop: boolean) => void;

const unanswered = (code: string, problem: string): SunbridgeError =>
  new SunbridgeError(code, problem, "The agent gets the shadow again and sends what is missing");

/** Shadow requests and their replies, over a few standing subscriptions however many shadows there are. */
export class ShadowService {
  private readonly pacer: Pacer;
  private readonly prefix: string;
  private readonly pending = new Map<string, (reply: Omit<Reply, "sentAt"> | SunbridgeError) => void>();
  private readonly listeners = new Map<string, ChangeListener>();
  private nextToken = randomInt(36 ** 5);
  private silences = 0;
  private heardAt = 0;
  private echoes = true;

  constructor(
    private readonly options: {
      thing: string;
      timeoutMs: number;
      link: CloudLink;
      clock: Clock;
      timeline: Timeline;
    },
  ) {
    const { link, thing, clock } = options;
    this.pacer = new Pacer(clock);
    this.prefix = shadowTopic(thing, "");
    link.filters.push(
      ackTopic(thing),
      ...OPERATIONS.flatMap((operation) =>
        ["accepted", "rejected"].map((result) => `${this.prefix}+/${operation}/${result}`),
      ),
    );
    link.on("message", (topic, payload) => this.receive(topic, payload));
    link.on("down", () => {
      this.silences = 0;
      this.echoes = true;
      for (const settle of this.pending.values()) settle(unanswered("OFFLINE", "the connection ended"));
      this.pacer.flush();
    });
  }

  onOutsideChange(shadow: string, listener: ChangeListener | undefined): void {
    if (listener) this.listeners.set(shadow, listener);
    else this.listeners.delete(shadow);
  }

  /** Waits for a turn within the quotas. `work` then makes at most one `request`, from the latest state. */
  inTurn<Result>(lane: () => Lane, work: () => Promise<Result>): Promise<Result> {
    return this.pacer.run(lane, work);
  }

  /** Call when a request that waits may have moved to a more urgent lane. */
  reorder(): void {
    this.pacer.release();
  }

  /** Rejects if there is no reply, in which case AWS may or may not have acted. */
  request(shadow: string, operation: (typeof OPERATIONS)[number], body: object = {}): Promise<Reply> {
    const { link, clock, timeline, timeoutMs } = this.options;
    if (!link.connected) return Promise.reject(unanswered("OFFLINE", "there is no connection"));
    const clientToken = (this.nextToken++).toString(36);
    const sentAt = clock.monotonic();
    return new Promise((resolve, reject) => {
      const cancel = clock.after(timeoutMs, () => {
        this.pending.get(clientToken)?.(
          unanswered("SHADOW_UNANSWERED", `AWS did not answer the ${operation} in ${timeoutMs / 1000} s`),
        );
        if (operation === "update") this.wantEchoes(true);
        if (this.heardAt < sentAt && ++this.silences >= SILENT_LIMIT) link.abandon();
      });
      this.pending.set(clientToken, (reply) => {
        cancel();
        this.pending.delete(clientToken);
        if (reply instanceof Error) return reject(reply);
        if (typeof reply.body.timestamp === "number")
          timeline.observe(reply.body.timestamp, sentAt, clock.monotonic());
        resolve({ ...reply, sentAt });
      });
      link.publish(`${this.prefix}${shadow}/${operation}`, JSON.stringify({ ...body, clientToken }));
    });
  }

  private receive(topic: string, payload: string): void {
    this.heardAt = this.options.clock.monotonic();
    this.silences = 0;
    const body = parseObject(payload);
    if (!body) return;
    if (topic.startsWith(this.prefix)) return this.answered(body, topic.slice(this.prefix.length).split("/"));
    const { s: shadow, v: version, c: clientToken, t: timestamp } = body as Partial<Receipt>;
    if (typeof shadow !== "string") return;
    this.wantEchoes(false);
    this.answered({ version, clientToken, timestamp }, [shadow, "update", "accepted"]);
  }

  private answered(body: Reply["body"], [shadow = "", operation, result]: string[]): void {
    const settle = typeof body.clientToken === "string" && this.pending.get(body.clientToken);
    if (settle) settle({ body, rejected: result === "accepted" ? undefined : Number(body.code) || 500 });
    else if (result === "accepted" && operation !== "get")
      this.listeners.get(shadow)?.(
        operation === "update" ? Number(body.version) : undefined,
        body.clientToken === STOP_TOKEN,
      );
  }

  /**
   * AWS's own `accepted` echoes each patch at several times its size. The stack's rule sends a short receipt for it,
   * so the echoes are wanted only until a receipt has come, and again if one fails to.
   */
  private wantEchoes(wanted: boolean): void {
    if (wanted !== this.echoes) this.options.link.setSubscribed(`${this.prefix}+/update/accepted`, wanted);
    this.echoes = wanted;
  }
}

const REJECTION_FIXES: Record<number, string> = {
  401: "Check the device policy",
  403: "Check the device policy",
  413: "Remove what other writers have put in this shadow",
  429: "Let cloud apps read this thing's shadows less often",
};

export function rejection(operation: string, { rejected = 500, body }: Reply): SunbridgeError {
  const problem = `AWS rejected the ${operation} with ${rejected} (${String(body.message).slice(0, 200)})`;
  return new SunbridgeError(
    `SHADOW_REJECTED_${rejected}`,
    problem,
    REJECTION_FIXES[rejected] ?? "The agent tries again",
  );
}

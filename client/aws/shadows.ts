import {
  DeleteThingShadowCommand,
  GetThingShadowCommand,
  ListNamedShadowsForThingCommand,
  UpdateThingShadowCommand,
} from "@aws-sdk/client-iot-data-plane";
import type { Aws } from "./aws.js";
import { ifFound, isAwsError, isInDoubt, unconfirmed } from "./errors.js";
import { type Clock, Pacer, systemClock } from "./pacer.js";

const ATTEMPTS = 4;

/** AWS vouches for the envelope only: anyone with the right may have written the state. */
export interface Shadow {
  state?: { reported?: Record<string, unknown>; desired?: Record<string, unknown> };
  metadata?: { reported?: unknown; desired?: unknown };
  version: number;
  /** When AWS answered, in seconds. */
  timestamp?: number;
}

const decode = (payload: Uint8Array | undefined): Shadow =>
  JSON.parse(new TextDecoder().decode(payload)) as Shadow;

/** The shadow service, at a pace that leaves each thing's agent its share of the quota. */
export class Shadows {
  private readonly pacer: Pacer;

  constructor(
    private readonly aws: Aws,
    readonly clock: Clock = systemClock,
  ) {
    this.pacer = new Pacer(clock);
  }

  /** Without a name, the classic shadow. Undefined when there is none. */
  async get(thingName: string, shadowName?: string): Promise<Shadow | undefined> {
    const data = await this.aws.data();
    await this.pacer.turn(thingName);
    const found = await ifFound(data.send(new GetThingShadowCommand({ thingName, shadowName })));
    return found && decode(found.payload);
  }

  /**
   * Returns the new version and its time. It is sent again only when AWS refused it, so a command is never given twice. `check` runs
   * just before each attempt, and may give the version that the shadow must still have.
   */
  async desire(
    thingName: string,
    shadowName: string,
    desired: object | null,
    check?: () => Promise<number | undefined>,
    clientToken?: string,
  ): Promise<Pick<Shadow, "version" | "timestamp">> {
    const data = await this.aws.dataWithoutRetries();
    for (let attempt = 1; ; attempt++) {
      await this.pacer.turn(thingName);
      const checked = await check?.();
      // The last attempt names no version, so that a busy shadow cannot keep an update out.
      const payload = JSON.stringify({
        state: { desired },
        version: attempt < ATTEMPTS ? checked : undefined,
        clientToken,
      });
      try {
        return decode(
          (await data.send(new UpdateThingShadowCommand({ thingName, shadowName, payload }))).payload,
        );
      } catch (error) {
        if (isInDoubt(error)) throw unconfirmed("AWS may or may not have taken the change", error);
        if (attempt === ATTEMPTS || !isAwsError(error, "ThrottlingException", "ConflictException"))
          throw error;
        if (isAwsError(error, "ThrottlingException")) await this.clock.sleep(250 * attempt);
      }
    }
  }

  /** Whether there was one. */
  async delete(thingName: string, shadowName?: string): Promise<boolean> {
    const data = await this.aws.data();
    await this.pacer.turn(thingName);
    return (await ifFound(data.send(new DeleteThingShadowCommand({ thingName, shadowName })))) !== undefined;
  }

  async names(thingName: string): Promise<string[]> {
    const data = await this.aws.data();
    const names: string[] = [];
    let nextToken: string | undefined;
    do {
      await this.pacer.turn(thingName);
      const page = await ifFound(
        data.send(new ListNamedShadowsForThingCommand({ thingName, nextToken, pageSize: 100 })),
      );
      names.push(...(page?.results ?? []));
      nextToken = page?.nextToken;
    } while (nextToken);
    return names;
  }
}

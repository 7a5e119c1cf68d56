import {
  DeleteThingShadowCommand,
  GetThingShadowCommand,
  ListNamedShadowsForThingCommand,
  UpdateThingShadowCommand,
} from "@aws-sdk/client-iot-data-plane";
import type { Aws } from "./aws.js";
import { ifFound, isAwsError } from "./errors.js";
import { type Clock, Pacer, systemClock } from "./pacer.js";

const THROTTLED_ATTEMPTS = 4;

/** AWS vouches for the envelope only: anyone with the right may have written the state. */
export interface Shadow {
  state?: { reported?: Record<string, unknown>; desired?: Record<string, unknown> };
  metadata?: { reported?: unknown };
  version: number;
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

  /** Returns the new version. It is sent again only when AWS refused it, so a command is never given twice. */
  async desire(thingName: string, shadowName: string, desired: object | null): Promise<number> {
    const data = await this.aws.dataWithoutRetries();
    const payload = JSON.stringify({ state: { desired } });
    for (let attempt = 1; ; attempt++) {
      await this.pacer.turn(thingName);
      try {
        return decode(
          (await data.send(new UpdateThingShadowCommand({ thingName, shadowName, payload }))).payload,
        ).version;
      } catch (error) {
        if (attempt === THROTTLED_ATTEMPTS || !isAwsError(error, "ThrottlingException")) throw error;
        await this.clock.sleep(250 * attempt);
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

import { DescribeThingCommand } from "@aws-sdk/client-iot";
import { inParallel } from "../../common/in-parallel.js";
import { NEW_POLICY, TWIN_CODE } from "../../protocol/agent-state.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import type { Aws } from "../aws/aws.js";
import { ifFound } from "../aws/errors.js";
import type { Pacer } from "../aws/pacer.js";
import type { Shadows } from "../aws/shadows.js";
import type { StackInfo } from "../aws/stack.js";
import { ensureJobsPolicy } from "../things/registry.js";
import { type JobResult, leftOut } from "./result.js";

const AT_ONCE = 8;

/** A thing whose agent can take jobs. */
export interface Target {
  thing: string;
  arn: string;
  version: string;
  platform: string;
  online: boolean;
  /** Whether it was only now given the policy for jobs. */
  newPolicy?: boolean;
}

export interface Calls {
  aws: Aws;
  stack: StackInfo;
  shadows: Shadows;
  /** Keeps each of AWS's operations, by its name, under the account's quota. */
  pacer: Pacer;
}

/** Each thing as a target, or why it can be none. It only reads. */
export function findTargets({ aws, shadows }: Calls, things: string[]): Promise<(Target | JobResult)[]> {
  return inParallel(things, AT_ONCE, async (thing) => {
    const described = await ifFound(aws.iot.send(new DescribeThingCommand({ thingName: thing })));
    if (!described)
      return leftOut(thing, "THING_NOT_FOUND", "there is no such thing. See `sunbridge fleet`.");
    const agent = await shadows.get(thing, AGENT_SHADOW);
    const { version, platform, online, twinSince } = agent?.state?.reported ?? {};
    if (typeof version !== "string")
      return leftOut(thing, "AGENT_NEVER_SEEN", "no agent has connected as this thing. Start it first.");
    if (typeof platform !== "string")
      return leftOut(
        thing,
        "AGENT_TOO_OLD",
        `its agent, ${version}, is too old for jobs. Upgrade it on site.`,
      );
    if (twinSince !== undefined)
      return leftOut(thing, TWIN_CODE, "two controllers connect as this thing. Stop one.");
    return { thing, arn: String(described.thingArn), version, platform, online: online === true };
  });
}

/** Gives a target the policy for jobs, and only then tells its agent to listen for them. */
export async function invite({ aws, stack, shadows, pacer }: Calls, targets: Target[]): Promise<void> {
  await inParallel(targets, AT_ONCE, async (target) => {
    await pacer.turn("policy");
    target.newPolicy ||= await ensureJobsPolicy(aws, target.thing, stack);
    await shadows.desire(target.thing, AGENT_SHADOW, { jobs: target.newPolicy ? NEW_POLICY : true });
  });
}

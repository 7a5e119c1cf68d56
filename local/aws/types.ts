import type { Log } from "./account.js";
import type { Faults } from "./faults.js";
import type { Env } from "./folder/env-file.js";
import type { Credentials } from "./iam/identities.js";
import type { CoreSettings } from "./iot/core.js";
import type { Message } from "./iot/messages.js";
import type { Invocation } from "./functions/function.js";
import type { LambdaSettings } from "./functions/lambdas.js";
import type { QuotaSettings, Usage } from "./quotas.js";
import type { ShadowSettings } from "./shadow/shadows.js";
import type { Resource, Template } from "./template/stack.js";

export interface StandInOptions extends CoreSettings, LambdaSettings, QuotaSettings, ShadowSettings {
  /** Where it keeps its ports, keys and data. */
  dir: string;
  /** A CloudFormation template or its path. The package's own by default. */
  template?: Template | string;
  /** The folder of `<bundle>/index.mjs` files. The package's own by default. */
  bundles?: string;
  /** False leaves each Lambda to start at its first invocation. */
  warm?: boolean;
  log?: Log;
}

export interface StandIn {
  dir: string;
  /** What `<dir>/env` holds. */
  env: Env;
  /** `host:port`, as DescribeEndpoint gives it. */
  iotEndpoint: string;
  /** The template's resources, with their names and ARNs. */
  resources: Resource[];
  /** How many AWS calls there have been, by IAM action, such as `dynamodb:Query`. */
  calls: Record<string, number>;
  /** The last 10,000 Lambda invocations. */
  invocations: Invocation[];
  usage: Usage;
  faults: Faults;
  /** Observes every MQTT message. Returns the way to stop. */
  onMessage(listener: (message: Message) => void): () => void;
  /** The client ids that are connected. */
  connected(): string[];
  /** Credentials for one of the template's roles, by its logical id or ARN. */
  credentialsFor(role: string): Credentials;
  /** Runs each enabled schedule now, as if it were due at this time (ms). `idle` waits for the result. */
  runSchedules(scheduledAt?: number): void;
  /** Moves on the time that rollouts, the time-outs of jobs and presigned URLs go by. A rollout takes one step at most. */
  advanceJobs(ms: number): void;
  /** Resolves when no shadow request, rule or asynchronous invocation is under way or awaiting a retry. */
  idle(): Promise<void>;
  close(): Promise<void>;
}

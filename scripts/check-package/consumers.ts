/** Programs that someone else might write against the installed package. */

export const TYPED_USE = `
import { SunbridgeClient } from "sunbridge/client";
import { assemble } from "sunbridge/shadow-sunspec";
import * as telemetry from "sunbridge/telemetry";

export const used = [assemble([{ mid: 802 }]), SunbridgeClient, telemetry];
// @ts-expect-error These three fail only if the types are real.
assemble("802");
// @ts-expect-error
SunbridgeClient.absent;
// @ts-expect-error
telemetry.absent;
`;

/** CommonJS, as `cdk init` makes an app. */
export const CDK_APP = `
import { App, Stack } from "aws-cdk-lib";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Sunbridge, type SunbridgeProps } from "sunbridge/cdk";

// @ts-expect-error This fails only if the types are real.
export const wrong: SunbridgeProps = { retentionDays: "365" };

const app = new App({ outdir: "cdk.out" });
const stack = new Stack(app, "Theirs");
const role = new Role(stack, "App", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
new Sunbridge(stack, "Sunbridge", { retentionDays: 365 }).grantRead(role);
app.synth();
`;

export const IMPORT_ALL = `
for (const name of ["shadow-sunspec", "telemetry", "client"])
  if (Object.keys(await import("sunbridge/" + name)).length === 0) throw new Error(name + " exports nothing");
`;

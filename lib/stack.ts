import { CfnOutput, Stack, type StackProps } from "aws-cdk-lib";
import type { Construct } from "constructs";
import type { SunbridgeProps } from "./props.js";
import { Sunbridge } from "./sunbridge.js";

export interface SunbridgeStackProps extends StackProps, SunbridgeProps {}

/** The stack that `cdk deploy` deploys. */
export class SunbridgeStack extends Stack {
  readonly sunbridge: Sunbridge;

  constructor(scope: Construct, id: string, props: SunbridgeStackProps = {}) {
    super(scope, id, { description: "Sunbridge: SunSpec device shadows to DER telemetry", ...props });
    this.sunbridge = new Sunbridge(this, "Sunbridge", props);
    new CfnOutput(this, "ApiUrl", {
      description: "The HTTP API and the dashboard",
      value: this.sunbridge.apiUrl,
    });
  }
}

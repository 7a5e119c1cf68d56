import { Validations } from "aws-cdk-lib";
import type { IConstruct } from "constructs";

/** Accepts a cdk-nag finding. This is CDK's own mechanism, so cdk-nag need not be installed. */
export function acknowledge(scope: IConstruct, rule: string, reason: string): void {
  Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}

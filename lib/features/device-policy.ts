import { RemovalPolicy } from "aws-cdk-lib";
import { CfnPolicy } from "aws-cdk-lib/aws-iot";
import { Construct } from "constructs";
import {
  ackTopic,
  AGENT_SHADOW,
  backlogTopic,
  chargerShadow,
  lastWillTopic,
  shadowTopic,
  sunspecShadow,
} from "../../protocol/names.js";
import type { SunbridgeProps } from "../props.js";
import { iotArn } from "../shared/arns.js";

export const DEFAULT_POLICY_NAME = "sunbridge-device";
export const THING = "${iot:Connection.Thing.ThingName}";
const CLASSIC = `$aws/things/${THING}/shadow`;
const named = (shadow: string): string => shadowTopic(THING, shadow);

/** The first policy of every certificate: a thing connects only as itself and touches only its own topics. */
export class DevicePolicy extends Construct {
  readonly resource: CfnPolicy;

  constructor(scope: Construct, id: string, props: SunbridgeProps) {
    super(scope, id);
    const { classicShadows, devicePolicyName = DEFAULT_POLICY_NAME, retainDevicePolicy } = props;
    const topics = (...names: string[]): string[] => names.map((name) => iotArn(this, "topic", name));
    const replies = classicShadows ? [`${CLASSIC}/*`] : [named("*/accepted"), named("*/rejected")];
    const incoming = [...replies, ackTopic(THING)];

    const statements = [
      {
        Effect: "Allow",
        Action: "iot:Connect",
        Resource: iotArn(this, "client", THING),
        Condition: { Bool: { "iot:Connection.Thing.IsAttached": "true" } },
      },
      {
        Effect: "Allow",
        Action: "iot:Publish",
        Resource: topics(
          named(sunspecShadow("*")),
          named(chargerShadow("*")),
          named(`${AGENT_SHADOW}/*`),
          backlogTopic(THING, "*"),
          lastWillTopic(THING),
          ...(classicShadows ? [`${CLASSIC}/get`, `${CLASSIC}/update`] : []),
        ),
      },
      // `*` crosses slashes, so the above would let a thing forge the service's replies, `/update/documents`
      // among them. Listing each request topic instead would not fit in a policy's 2,048 characters.
      { Effect: "Deny", Action: "iot:Publish", Resource: topics(named("*/*/*")) },
      {
        Effect: "Allow",
        Action: "iot:Subscribe",
        Resource: incoming.map((filter) => iotArn(this, "topicfilter", filter)),
      },
      { Effect: "Allow", Action: "iot:Receive", Resource: topics(...incoming) },
    ];
    this.resource = new CfnPolicy(this, "Resource", {
      policyName: devicePolicyName,
      policyDocument: { Version: "2012-10-17", Statement: statements },
    });
    if (retainDevicePolicy) this.resource.applyRemovalPolicy(RemovalPolicy.RETAIN);
  }
}

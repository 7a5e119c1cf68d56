import { Stack } from "aws-cdk-lib";
import type { Construct } from "constructs";

type IotResource = "client" | "rule" | "thing" | "topic" | "topicfilter";

export const iotArn = (scope: Construct, resource: IotResource, resourceName: string): string =>
  Stack.of(scope).formatArn({ service: "iot", resource, resourceName });

import { Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { CfnPolicy } from "aws-cdk-lib/aws-iot";
import { BlockPublicAccess, Bucket, BucketEncryption } from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { jobsTopic, REPORTS_PREFIX, UPDATES_PREFIX } from "../../protocol/fleet/jobs.js";
import type { SunbridgeProps } from "../props.js";
import { acknowledge } from "../shared/acknowledge.js";
import { iotArn } from "../shared/arns.js";
import { DEFAULT_POLICY_NAME, THING } from "./device-policy.js";

/** Long enough for a controller that was offline to fetch its update. */
const KEPT = Duration.days(30);
const MAX_POLICY_NAME = 128;
const SUFFIX = "-jobs";

/** What AWS IoT Jobs need: a bucket for files on their way to and from controllers, and the rights of both sides. */
export class Jobs extends Construct {
  readonly bucket: Bucket;
  /** AWS IoT signs each controller's URLs as this role. */
  readonly role: Role;
  /** A second policy for every certificate, since the first has no room left. */
  readonly policy: CfnPolicy;

  constructor(scope: Construct, id: string, props: SunbridgeProps) {
    super(scope, id);
    this.bucket = new Bucket(this, "Bucket", {
      encryption: BucketEncryption.S3_MANAGED,
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      enforceSSL: true,
      lifecycleRules: [{ expiration: KEPT, abortIncompleteMultipartUploadAfter: Duration.days(1) }],
      // CloudFormation cannot delete a bucket that holds anything. Left behind, this one empties itself.
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    });
    acknowledge(this.bucket, "S1", "It holds files in transit, and each job records who was given which.");
    this.role = this.signer();
    this.policy = this.devicePolicy(props);
  }

  private signer(): Role {
    const stack = Stack.of(this);
    const conditions = {
      StringEquals: { "aws:SourceAccount": stack.account },
      ArnLike: { "aws:SourceArn": stack.formatArn({ service: "iot", resource: "*" }) },
    };
    const allow = (action: string, prefix: string): PolicyStatement =>
      new PolicyStatement({ actions: [action], resources: [this.bucket.arnForObjects(`${prefix}*`)] });
    // No controller can be given a URL that replaces an archive, or that reads another's report.
    const statements = [allow("s3:GetObject", UPDATES_PREFIX), allow("s3:PutObject", REPORTS_PREFIX)];
    const role = new Role(this, "Role", {
      assumedBy: new ServicePrincipal("iot.amazonaws.com", { conditions }),
      inlinePolicies: { Files: new PolicyDocument({ statements }) },
    });
    acknowledge(role, "IAM5", "Each job names its objects, under these two prefixes.");
    return role;
  }

  private devicePolicy({
    devicePolicyName = DEFAULT_POLICY_NAME,
    retainDevicePolicy,
  }: SunbridgeProps): CfnPolicy {
    const allow = (Action: string, kind: "topic" | "topicfilter", ...requests: string[]): object => ({
      Effect: "Allow",
      Action,
      Resource: requests.map((request) => iotArn(this, kind, jobsTopic(THING, request))),
    });
    const policy = new CfnPolicy(this, "Policy", {
      policyName: devicePolicyName.slice(0, MAX_POLICY_NAME - SUFFIX.length) + SUFFIX,
      policyDocument: {
        Version: "2012-10-17",
        Statement: [
          allow("iot:Publish", "topic", "get", "start-next", "*/get", "*/update"),
          allow("iot:Subscribe", "topicfilter", "*"),
          allow("iot:Receive", "topic", "*"),
        ],
      },
    });
    if (retainDevicePolicy) policy.applyRemovalPolicy(RemovalPolicy.RETAIN);
    return policy;
  }
}

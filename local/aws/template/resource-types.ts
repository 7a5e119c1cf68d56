import { ACCOUNT, arn, REGION } from "../account.js";

/** The stand-in's own addresses, which some attributes name. */
export interface Addresses {
  aws: string;
  api: string;
}

interface ResourceType {
  /** The property that names the resource. Without it the name is made from the logical id. */
  nameProperty?: string;
  /** `Fn::GetAtt` values, and `Ref` where that is not the name. */
  attributes?: (name: string, addresses: Addresses) => Record<string, string>;
}

const named = (nameProperty: string, arnOf: (name: string) => string): ResourceType => ({
  nameProperty,
  attributes: (name) => ({ Arn: arnOf(name), [nameProperty]: name }),
});

const table = named("TableName", (name) => arn("dynamodb", `table/${name}`));

/** Every type that the stand-in runs, or knows to have no bearing on what it runs. */
export const resourceTypes = new Map<string, ResourceType>(
  Object.entries({
    "AWS::ApiGatewayV2::Api": { attributes: (ApiId, { api }) => ({ ApiId, ApiEndpoint: api }) },
    "AWS::ApiGatewayV2::Integration": {},
    "AWS::ApiGatewayV2::Route": {},
    "AWS::ApiGatewayV2::Stage": { nameProperty: "StageName" },
    "AWS::DynamoDB::GlobalTable": table,
    "AWS::DynamoDB::Table": table,
    "AWS::IAM::ManagedPolicy": { attributes: (name) => ({ Ref: `arn:aws:iam::${ACCOUNT}:policy/${name}` }) },
    "AWS::IAM::Policy": {},
    "AWS::IAM::Role": named("RoleName", (name) => `arn:aws:iam::${ACCOUNT}:role/${name}`),
    "AWS::IoT::Policy": named("PolicyName", (name) => arn("iot", `policy/${name}`)),
    "AWS::IoT::TopicRule": named("RuleName", (name) => arn("iot", `rule/${name}`)),
    "AWS::KinesisFirehose::DeliveryStream": named("DeliveryStreamName", (name) =>
      arn("firehose", `deliverystream/${name}`),
    ),
    "AWS::Lambda::EventInvokeConfig": {},
    "AWS::Lambda::Function": named("FunctionName", (name) => arn("lambda", `function:${name}`)),
    "AWS::Lambda::Permission": {},
    "AWS::Logs::LogGroup": named("LogGroupName", (name) => arn("logs", `log-group:${name}:*`)),
    "AWS::Scheduler::Schedule": named("Name", (name) => arn("scheduler", `schedule/default/${name}`)),
    "AWS::S3::Bucket": named("BucketName", (name) => `arn:aws:s3:::${name}`),
    "AWS::SNS::Topic": {
      nameProperty: "TopicName",
      attributes: (name) => ({ Ref: arn("sns", name), TopicArn: arn("sns", name), TopicName: name }),
    },
    "AWS::SQS::Queue": {
      nameProperty: "QueueName",
      attributes(name, { aws }) {
        const url = `${aws}/${ACCOUNT}/${name}`;
        return { Ref: url, QueueUrl: url, Arn: arn("sqs", name), QueueName: name };
      },
    },
    "AWS::SSM::Parameter": { nameProperty: "Name" },

    // Inert from here on.
    "AWS::CDK::Metadata": {},
    "AWS::CloudWatch::Alarm": named("AlarmName", (name) => arn("cloudwatch", `alarm:${name}`)),
    "AWS::CloudWatch::Dashboard": {},
    "AWS::Glue::Database": {},
    "AWS::Glue::Table": {},
    "AWS::KMS::Alias": {},
    "AWS::KMS::Key": named("KeyId", (name) => arn("kms", `key/${name}`)),
    "AWS::Logs::LogStream": { nameProperty: "LogStreamName" },
    "AWS::Logs::MetricFilter": {},
    "AWS::Logs::ResourcePolicy": {},
    "AWS::S3::BucketPolicy": {},
    "AWS::SNS::Subscription": {},
    "AWS::SNS::TopicPolicy": {},
    "AWS::SQS::QueuePolicy": {},
  } satisfies Record<string, ResourceType>),
);

export const pseudoParameters = new Map<string, string | undefined>([
  ["AWS::AccountId", ACCOUNT],
  ["AWS::NoValue", undefined],
  ["AWS::Partition", "aws"],
  ["AWS::Region", REGION],
  ["AWS::StackId", arn("cloudformation", "stack/Sunbridge/local")],
  ["AWS::StackName", "Sunbridge"],
  ["AWS::URLSuffix", "amazonaws.com"],
]);

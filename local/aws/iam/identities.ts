import { createHmac } from "node:crypto";
import { listOf, member } from "../../../common/json.js";
import { ACCOUNT, REGION } from "../account.js";
import { AwsError } from "../http/call.js";
import type { Resource, Stack } from "../template/stack.js";
import { invalidTemplate, unsupported } from "../template/unsupported.js";
import { allows, type Context, type PolicyDocument, type Statement, statementsOf } from "./policy.js";

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken: string;
}

interface RoleProperties {
  AssumeRolePolicyDocument?: PolicyDocument;
  Policies?: { PolicyDocument: PolicyDocument }[];
  ManagedPolicyArns?: string[];
}

/** AWS's own policies that grant only logging and tracing, which the stand-in does not check. */
const INERT_POLICY = /:aws:policy\/.*(AWSLambdaBasicExecutionRole|AWSXRayDaemonWriteAccess)$/;

/** The operator, or one of the template's roles. */
export class Identity {
  readonly credentials: Credentials;

  constructor(
    readonly arn: string,
    private readonly statements: Statement[],
    secret: string,
  ) {
    const derive = (use: string): string =>
      createHmac("sha256", secret).update(`${use} ${arn}`).digest("hex");
    this.credentials = {
      accessKeyId: `LOCAL${derive("id").slice(0, 15).toUpperCase()}`,
      secretAccessKey: derive("secret").slice(0, 40),
      sessionToken: derive("token"),
    };
  }

  may(action: string, resource: string, context: Context = {}): boolean {
    return allows(this.statements, action, resource, {
      "aws:SecureTransport": "true",
      "aws:RequestedRegion": REGION,
      "aws:PrincipalArn": this.arn,
      "aws:PrincipalAccount": ACCOUNT,
      "aws:ResourceAccount": ACCOUNT,
      "aws:userid": this.credentials.accessKeyId,
      ...context,
    });
  }

  /** Throws AWS's refusal unless the identity may do this. */
  require(action: string, resource: string, context?: Context): void {
    if (this.may(action, resource, context)) return;
    const message = `User: ${this.arn} is not authorized to perform: ${action} on resource: ${resource}`;
    throw new AwsError(403, "AccessDeniedException", message);
  }
}

function statementsOfRole(stack: Stack, role: Resource<RoleProperties>): Statement[] {
  const { Policies = [], ManagedPolicyArns = [] } = role.properties;
  const policies = stack.ofType<{ PolicyDocument: PolicyDocument; Roles?: string[] }>(
    "AWS::IAM::Policy",
    "AWS::IAM::ManagedPolicy",
  );
  for (const managed of ManagedPolicyArns) {
    const known = INERT_POLICY.test(managed) || policies.some(({ arn }) => arn === managed);
    if (!known) throw unsupported(`the managed policy ${managed}`);
  }
  const attached = policies
    .filter(({ arn, properties }) => ManagedPolicyArns.includes(arn) || properties.Roles?.includes(role.name))
    .map(({ properties }) => properties);
  return [...Policies, ...attached].flatMap(({ PolicyDocument }) => statementsOf(PolicyDocument));
}

export class Identities {
  readonly operator: Identity;
  private readonly roles = new Map<string, Identity>();

  constructor(
    private readonly stack: Stack,
    secret: string,
  ) {
    const everything: Statement = { Effect: "Allow", Action: "*", Resource: "*" };
    this.operator = new Identity(`arn:aws:iam::${ACCOUNT}:user/operator`, [everything], secret);
    for (const role of stack.ofType<RoleProperties>("AWS::IAM::Role")) {
      this.roles.set(role.id, new Identity(role.arn, statementsOfRole(stack, role), secret));
    }
  }

  /** A role, by its ARN or logical id. */
  role(name: string): Identity {
    const role = this.roles.get(name) ?? [...this.roles.values()].find(({ arn }) => arn === name);
    if (!role) throw invalidTemplate(`the template has no role ${name}`);
    return role;
  }

  /** Whether there is such a role, and its trust policy names the service. Conditions are not judged. */
  trusts(roleArn: string, service: string): boolean {
    const role = this.stack.ofType<RoleProperties>("AWS::IAM::Role").find(({ arn }) => arn === roleArn);
    return listOf(role?.properties.AssumeRolePolicyDocument?.Statement).some(
      (statement) =>
        statement.Effect === "Allow" && listOf(member(statement, "Principal", "Service")).includes(service),
    );
  }

  withAccessKey(id: string): Identity | undefined {
    return [this.operator, ...this.roles.values()].find(({ credentials }) => credentials.accessKeyId === id);
  }
}

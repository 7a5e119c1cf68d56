import { X509Certificate } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import * as iot from "@aws-sdk/client-iot";
import { SunbridgeError } from "../../common/error.js";
import type { Aws } from "../aws/aws.js";
import { ifFound, isAwsError } from "../aws/errors.js";
import { findStack, jobsOf, type StackInfo } from "../aws/stack.js";

/** The attribute that marks a thing as provisioned by Sunbridge. */
export const THING_MARK = "sunbridge";

export interface Certificate {
  id: string;
  arn: string;
  pem: string;
}

export const isCertificate = (principal: string): boolean => principal.includes(":cert/");
const idIn = (arn: string): string => arn.slice(arn.lastIndexOf("/") + 1);

/** Detaching takes AWS a few seconds, during which it refuses to delete. */
async function onceDetached(call: () => Promise<unknown>): Promise<void> {
  for (let waitMs = 250; ; waitMs *= 2) {
    try {
      await ifFound(call());
      return;
    } catch (error) {
      if (waitMs > 8000 || !isAwsError(error, "DeleteConflictException", "InvalidRequestException"))
        throw error;
      await sleep(waitMs);
    }
  }
}

/** Things and their certificates. Every step but `issue` can be repeated with no effect. */
export class Registry {
  private readonly iot: iot.IoTClient;

  constructor(aws: Aws) {
    this.iot = aws.iot;
  }

  async exists(thingName: string): Promise<boolean> {
    return (await ifFound(this.iot.send(new iot.DescribeThingCommand({ thingName })))) !== undefined;
  }

  /** A thing that something else created is taken as it is. */
  async createThing(thingName: string): Promise<void> {
    const attributePayload = { attributes: { [THING_MARK]: "1" } };
    await this.iot
      .send(new iot.CreateThingCommand({ thingName, attributePayload }))
      .catch((error: unknown) => {
        if (!isAwsError(error, "ResourceAlreadyExistsException")) throw error;
      });
  }

  async deleteThing(thingName: string): Promise<void> {
    await onceDetached(() => this.iot.send(new iot.DeleteThingCommand({ thingName })));
  }

  /** A new certificate, which allows nothing until it is attached. */
  async issue(certificateSigningRequest: string): Promise<Certificate> {
    const issued = await this.iot.send(
      new iot.CreateCertificateFromCsrCommand({ certificateSigningRequest, setAsActive: true }),
    );
    return {
      id: String(issued.certificateId),
      arn: String(issued.certificateArn),
      pem: String(issued.certificatePem),
    };
  }

  /** Undefined when this account and region do not know the certificate. */
  async find(pem: string): Promise<Certificate | undefined> {
    // AWS names a certificate by its SHA-256 fingerprint.
    const id = new X509Certificate(pem).fingerprint256.replaceAll(":", "").toLowerCase();
    const found = await ifFound(this.iot.send(new iot.DescribeCertificateCommand({ certificateId: id })));
    if (!found) return undefined;
    const { status, certificateArn } = found.certificateDescription ?? {};
    if (status === "ACTIVE") return { id, arn: String(certificateArn), pem };
    const problem = `the certificate ${id} is ${status} in AWS`;
    throw new SunbridgeError("CERTIFICATE_INACTIVE", problem, "Replace it with `sunbridge rotate`");
  }

  async attach(thingName: string, { arn }: Certificate, { devicePolicy, jobs }: StackInfo): Promise<void> {
    // The thing first, so that retiring it always finds a certificate that has the policy.
    await this.iot.send(new iot.AttachThingPrincipalCommand({ thingName, principal: arn }));
    for (const policyName of jobs ? [devicePolicy, jobs.policy] : [devicePolicy])
      await this.iot.send(new iot.AttachPolicyCommand({ policyName, target: arn }));
  }

  /** Gives the policy to each of the thing's certificates that lacks it. True if one did. */
  async ensurePolicy(thingName: string, policyName: string): Promise<boolean> {
    let attached = false;
    for (const target of (await this.principals(thingName)).filter(isCertificate)) {
      const { policies = [] } = await this.iot.send(new iot.ListAttachedPoliciesCommand({ target }));
      if (policies.some((policy) => policy.policyName === policyName)) continue;
      await this.iot.send(new iot.AttachPolicyCommand({ policyName, target }));
      attached = true;
    }
    return attached;
  }

  /** The ARNs of the thing's certificates and other principals. */
  async principals(thingName: string): Promise<string[]> {
    const arns = [];
    for await (const page of iot.paginateListThingPrincipals({ client: this.iot }, { thingName })) {
      arns.push(...(page.principals ?? []));
    }
    return arns;
  }

  /** Takes a principal from a thing, and deletes it if it is a certificate that no other thing uses. */
  async revoke(thingName: string, principal: string): Promise<void> {
    const detach = new iot.DetachThingPrincipalCommand({ thingName, principal });
    const { things = [] } = await this.iot.send(new iot.ListPrincipalThingsCommand({ principal }));
    if (!isCertificate(principal) || things.some((other) => other !== thingName)) {
      await this.iot.send(detach);
      return;
    }
    const certificateId = idIn(principal);
    await this.iot.send(new iot.UpdateCertificateCommand({ certificateId, newStatus: "INACTIVE" }));
    const { policies = [] } = await this.iot.send(new iot.ListAttachedPoliciesCommand({ target: principal }));
    for (const { policyName } of policies) {
      await this.iot.send(new iot.DetachPolicyCommand({ policyName, target: principal }));
    }
    // The thing goes last, so that a run that dies before this point finds the certificate again.
    await this.iot.send(detach);
    await onceDetached(() => this.iot.send(new iot.DeleteCertificateCommand({ certificateId })));
  }
}

/**
 * Lets a thing that an earlier release provisioned take jobs. True if it had to attach the policy, which AWS may
 * take minutes to honour. Give the `stack` when there are many things.
 */
export async function ensureJobsPolicy(aws: Aws, thing: string, stack?: StackInfo): Promise<boolean> {
  return new Registry(aws).ensurePolicy(thing, jobsOf(stack ?? (await findStack(aws))).policy);
}

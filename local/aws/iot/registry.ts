import { arn } from "../account.js";
import type { Folder } from "../folder/folder.js";
import { Journal } from "../folder/journal.js";
import { notFound } from "../http/call.js";
import { allows, type Context, type PolicyDocument, type Statement, statementsOf } from "../iam/policy.js";
import type { Stack } from "../template/stack.js";
import { invalidTemplate } from "../template/unsupported.js";

export const THING_NAME = /^[a-zA-Z0-9:_-]{1,128}$/;
const MAX_POLICY_CHARACTERS = 2048;
const RIGHTS_CACHED_MS = 360_000;

export interface Thing {
  thingName: string;
  thingId: string;
  attributes: Record<string, string>;
  version: number;
}

export interface Certificate {
  id: string;
  pem: string;
  status: string;
  createdAt: number;
  policies: string[];
  things: string[];
  /** Whether it is attached as `EXCLUSIVE_THING`, which lifts the rule that the client id is the thing's name. */
  exclusive: boolean;
}

/** Whoever is at the other end of an MQTT connection. */
export interface Principal {
  id: string;
  may(action: string, resource: string, clientId: string): boolean;
}

interface Rights {
  statements: Statement[];
  context: Context;
  until: number;
}

export const certificateArn = ({ id }: Certificate): string => arn("iot", `cert/${id}`);

/** Things, certificates and the template's IoT policies. */
export class Registry {
  readonly things: Journal<Thing>;
  readonly certificates: Journal<Certificate>;
  readonly policies = new Map<string, Statement[]>();

  constructor(stack: Stack, folder: Folder) {
    this.things = new Journal(folder.path("things.jsonl"));
    this.certificates = new Journal(folder.path("certificates.jsonl"));
    for (const { name, properties } of stack.ofType<{ PolicyDocument: PolicyDocument }>("AWS::IoT::Policy")) {
      const size = JSON.stringify(properties.PolicyDocument).replace(/\s/g, "").length;
      if (size > MAX_POLICY_CHARACTERS) {
        throw invalidTemplate(
          `the IoT policy ${name} has ${size} characters, and AWS allows ${MAX_POLICY_CHARACTERS}`,
        );
      }
      this.policies.set(name, statementsOf(properties.PolicyDocument));
    }
  }

  thing(name: string): Thing {
    const thing = this.things.get(name);
    if (!thing) throw notFound(`Thing ${name} cannot be found.`);
    return thing;
  }

  /** A certificate, by its id or ARN. */
  certificate(name: string): Certificate {
    const certificate = this.certificates.get(name.replace(arn("iot", "cert/"), ""));
    if (!certificate) throw notFound(`The certificate ${name} does not exist.`);
    return certificate;
  }

  certificatesOf(thing: string): Certificate[] {
    return this.certificates.values().filter(({ things }) => things.includes(thing));
  }

  update(certificate: Certificate, change: Partial<Certificate>): void {
    this.certificates.set(certificate.id, { ...certificate, ...change });
  }

  /** The holder of a certificate, for one connection. As on AWS, its rights are cached for minutes. */
  principal(id: string): Principal {
    let rights: Rights | undefined;
    return {
      id,
      may: (action, resource, clientId) => {
        if (!rights || Date.now() >= rights.until) rights = this.rights(id, clientId);
        return allows(rights.statements, action, resource, rights.context);
      },
    };
  }

  private rights(id: string, clientId: string): Rights {
    const until = Date.now() + RIGHTS_CACHED_MS;
    const certificate = this.certificates.get(id);
    if (certificate?.status !== "ACTIVE") return { statements: [], context: {}, until };
    const statements = certificate.policies.flatMap((name) => this.policies.get(name) ?? []);
    return { statements, context: this.variables(certificate, clientId), until };
  }

  private variables({ things, exclusive }: Certificate, clientId: string): Context {
    const thing = things.find((name) => exclusive || name === clientId);
    const context: Context = {
      "iot:ClientId": clientId,
      "iot:Connection.Thing.ThingName": thing,
      "iot:Connection.Thing.IsAttached": String(thing !== undefined),
    };
    for (const [name, value] of Object.entries(this.things.get(thing ?? "")?.attributes ?? {})) {
      context[`iot:Connection.Thing.Attributes[${name}]`] = value;
    }
    return context;
  }
}

import { readFileSync } from "node:fs";
import { messageOf, SunbridgeError } from "../../../common/error.js";
import { isObject, type JsonObject, member } from "../../../common/json.js";
import { resolveValue, type Scope } from "./intrinsics.js";
import { type Addresses, pseudoParameters, resourceTypes } from "./resource-types.js";
import { invalidTemplate, unsupported } from "./unsupported.js";

interface Declaration {
  Type: string;
  Condition?: string;
  Properties?: JsonObject;
  Metadata?: JsonObject;
}

export interface Template {
  Resources: Record<string, Declaration>;
  Parameters?: JsonObject;
  Conditions?: JsonObject;
  Mappings?: JsonObject;
}

/** A resource as deployed: named, and with every reference resolved. */
export interface Resource<Properties = JsonObject> {
  id: string;
  type: string;
  name: string;
  ref: string;
  arn: string;
  properties: Properties;
  metadata: JsonObject;
}

const API_ADDRESS = /https:\/\/[\w-]+\.execute-api\.[\w-]+\.amazonaws\.com/g;

export function readTemplate(path: string): Template {
  try {
    const template: unknown = JSON.parse(readFileSync(path, "utf8"));
    if (isObject(member(template, "Resources"))) return template as Template;
    throw new Error("it has no Resources");
  } catch (cause) {
    const problem = `cannot load the template ${path} (${messageOf(cause)})`;
    throw new SunbridgeError("STAND_IN_TEMPLATE", problem, "Run npm run build", { cause });
  }
}

/** A template's resources, as CloudFormation would make them in the stand-in's account. */
export class Stack {
  readonly resources: Resource[];
  private readonly scope: Scope;

  constructor(
    private readonly template: Template,
    private readonly addresses: Addresses,
  ) {
    this.scope = {
      ref: (id) => this.ref(id),
      attribute: (id, name) => this.attribute(id, name),
      condition: (name) => resolveValue(member(template.Conditions, name), this.scope) === true,
      mappings: template.Mappings,
      localize: (text) => text.replace(API_ADDRESS, addresses.api),
    };
    this.resources = Object.entries(template.Resources)
      .filter(([, { Condition }]) => Condition === undefined || this.scope.condition(Condition))
      .map(([id, { Type, Properties = {}, Metadata = {} }]) => {
        const { name, attributes } = this.identify(id);
        const ref = attributes.Ref ?? name;
        const properties = resolveValue(Properties, this.scope) as JsonObject;
        return { id, type: Type, name, ref, arn: attributes.Arn ?? ref, properties, metadata: Metadata };
      });
  }

  ofType<Properties = JsonObject>(...types: string[]): Resource<Properties>[] {
    return this.resources.filter(({ type }) => types.includes(type)) as Resource<Properties>[];
  }

  private identify(id: string): { name: string; attributes: Record<string, string> } {
    const declaration = member(this.template.Resources, id) as Declaration | undefined;
    if (!declaration) throw invalidTemplate(`the template refers to ${id}, which it does not define`);
    const type = resourceTypes.get(declaration.Type);
    if (!type) throw unsupported(`the resource type ${declaration.Type} (${id})`);
    const given = resolveValue(member(declaration.Properties, type.nameProperty ?? ""), this.scope);
    const name = typeof given === "string" ? given : `Sunbridge_${id}`;
    return { name, attributes: type.attributes?.(name, this.addresses) ?? {} };
  }

  private ref(id: string): unknown {
    if (pseudoParameters.has(id)) return pseudoParameters.get(id);
    const parameter = member(this.template.Parameters, id);
    if (parameter) {
      const value = member(parameter, "Default");
      if (value === undefined) throw invalidTemplate(`the template's parameter ${id} has no default`);
      return value;
    }
    const { name, attributes } = this.identify(id);
    return attributes.Ref ?? name;
  }

  private attribute(id: string, name: string): unknown {
    const value = member(this.identify(id).attributes, name);
    if (value === undefined) throw unsupported(`the attribute ${id}.${name}`);
    return value;
  }
}

import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { thingArn } from "../account.js";
import { AwsError, invalidRequest, jsonReply } from "../http/call.js";
import { jsonInput, page, type Routes } from "../http/protocols.js";
import { type Registry, type Thing, THING_NAME } from "./registry.js";

interface ThingInput {
  attributePayload?: { attributes?: Record<string, string>; merge?: boolean };
  expectedVersion?: number;
}

const ATTRIBUTE_NAME = /^[\w.,@/:#-]{1,128}$/;
const ATTRIBUTE_VALUE = /^[\w.,@/:#=[\]-]{0,800}$/;
/** For a thing with no type. */
const MAX_ATTRIBUTES = 3;

const described = (thing: Thing): object => ({ ...thing, thingArn: thingArn(thing.thingName) });

function checked(attributes: Record<string, string>): Record<string, string> {
  const entries = Object.entries(attributes);
  if (entries.length > MAX_ATTRIBUTES) {
    throw invalidRequest(
      `To use more than ${MAX_ATTRIBUTES} attributes, a thing must have a type specified.`,
    );
  }
  for (const [name, value] of entries) {
    if (!ATTRIBUTE_NAME.test(name) || !ATTRIBUTE_VALUE.test(value)) {
      throw invalidRequest(`The attribute ${name} has a name or value that is not allowed.`);
    }
  }
  return attributes;
}

/** The control plane's calls on things. */
export function thingRoutes(registry: Registry, onDelete: (thing: string) => void): Routes {
  return {
    "POST /things/*"(call, thingName) {
      call.authorize("iot:CreateThing", thingArn(thingName));
      if (!THING_NAME.test(thingName)) throw invalidRequest(`A thing's name must match ${THING_NAME.source}`);
      const attributes = checked(jsonInput<ThingInput>(call).attributePayload?.attributes ?? {});
      const thing = registry.things.get(thingName) ?? {
        thingName,
        thingId: randomUUID(),
        attributes,
        version: 1,
      };
      if (!isDeepStrictEqual(thing.attributes, attributes)) {
        const message = `Thing ${thingName} already exists in account with different attributes`;
        throw new AwsError(409, "ResourceAlreadyExistsException", message);
      }
      registry.things.set(thingName, thing);
      return jsonReply(described(thing));
    },

    "GET /things/*"(call, name) {
      call.authorize("iot:DescribeThing", thingArn(name));
      return jsonReply({ ...described(registry.thing(name)), defaultClientId: name });
    },

    "PATCH /things/*"(call, name) {
      call.authorize("iot:UpdateThing", thingArn(name));
      const thing = registry.thing(name);
      const { attributePayload = { merge: true }, expectedVersion = thing.version } =
        jsonInput<ThingInput>(call);
      if (expectedVersion !== thing.version)
        throw new AwsError(409, "VersionConflictException", "Version conflict");
      const all = { ...(attributePayload.merge && thing.attributes), ...attributePayload.attributes };
      const attributes = checked(Object.fromEntries(Object.entries(all).filter(([, value]) => value !== "")));
      registry.things.set(name, { ...thing, attributes, version: thing.version + 1 });
      return jsonReply({});
    },

    "DELETE /things/*"(call, name) {
      call.authorize("iot:DeleteThing", thingArn(name));
      if (registry.certificatesOf(name).length > 0) {
        throw invalidRequest(`Cannot delete. Thing ${name} is still attached to one or more principals`);
      }
      registry.things.delete(name);
      onDelete(name);
      return jsonReply({});
    },

    "GET /things"(call) {
      call.authorize("iot:ListThings", "*");
      const { query } = call;
      const attribute = query.get("attributeName");
      const wanted = query.get("attributeValue");
      const isListed = ({ attributes }: Thing): boolean => {
        if (attribute === null) return true;
        if (!Object.hasOwn(attributes, attribute)) return false;
        const value = attributes[attribute] ?? "";
        if (wanted === null) return true;
        return query.get("usePrefixAttributeValue") === "true" ? value.startsWith(wanted) : value === wanted;
      };
      const all = registry.things
        .values()
        .filter(isListed)
        .map(({ thingName }) => thingName);
      const { names, nextToken } = page(
        all,
        Number(query.get("maxResults") ?? 25),
        250,
        query.get("nextToken"),
      );
      return jsonReply({ things: names.map((name) => described(registry.thing(name))), nextToken });
    },
  };
}

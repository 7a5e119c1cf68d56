import { arn } from "../account.js";
import { AwsError, type Call, invalidRequest, jsonReply, notFound } from "../http/call.js";
import { jsonInput, type Routes } from "../http/protocols.js";
import { type Certificate, certificateArn, type Registry } from "./registry.js";

const MAX_POLICIES_PER_CERTIFICATE = 10;

const without = (names: string[], name: string): string[] => names.filter((other) => other !== name);
const policySummary = (policyName: string): object => ({
  policyName,
  policyArn: arn("iot", `policy/${policyName}`),
});
const principalOf = ({ headers }: Call): string => String(headers["x-amzn-principal"]);
const targetOf = (call: Call): string => jsonInput<{ target?: string }>(call).target ?? "";

/** The control plane's calls that tie certificates to things and policies. */
export function attachmentRoutes(registry: Registry): Routes {
  function authorized(call: Call, action: string, certificate: string): Certificate {
    call.authorize(action, certificate);
    return registry.certificate(certificate);
  }

  function policy(name: string): object {
    const statements = registry.policies.get(name);
    if (!statements) throw notFound(`Policy ${name} cannot be found.`);
    return { Version: "2012-10-17", Statement: statements };
  }

  return {
    "GET /policies/*"(call, name) {
      call.authorize("iot:GetPolicy", arn("iot", `policy/${name}`));
      return jsonReply({
        ...policySummary(name),
        policyDocument: JSON.stringify(policy(name)),
        defaultVersionId: "1",
      });
    },

    "PUT /target-policies/*"(call, name) {
      const certificate = authorized(call, "iot:AttachPolicy", targetOf(call));
      policy(name);
      const policies = [...without(certificate.policies, name), name];
      if (policies.length > MAX_POLICIES_PER_CERTIFICATE) {
        throw new AwsError(410, "LimitExceededException", "The certificate has too many policies.");
      }
      registry.update(certificate, { policies });
      return jsonReply({});
    },

    "POST /target-policies/*"(call, name) {
      const certificate = authorized(call, "iot:DetachPolicy", targetOf(call));
      registry.update(certificate, { policies: without(certificate.policies, name) });
      return jsonReply({});
    },

    "POST /attached-policies/*"(call, target) {
      const { policies } = authorized(call, "iot:ListAttachedPolicies", target);
      return jsonReply({ policies: policies.map(policySummary) });
    },

    "POST /policy-targets/*"(call, name) {
      call.authorize("iot:ListTargetsForPolicy", arn("iot", `policy/${name}`));
      policy(name);
      const targets = registry.certificates.values().filter(({ policies }) => policies.includes(name));
      return jsonReply({ targets: targets.map(certificateArn) });
    },

    "PUT /things/*/principals"(call, name) {
      const certificate = authorized(call, "iot:AttachThingPrincipal", principalOf(call));
      const others = without(certificate.things, registry.thing(name).thingName);
      const exclusive = call.query.get("thingPrincipalType") === "EXCLUSIVE_THING";
      if (others.length > 0 && (exclusive || certificate.exclusive)) {
        throw invalidRequest("An exclusive principal can be attached to one thing only.");
      }
      registry.update(certificate, { things: [...others, name], exclusive });
      return jsonReply({});
    },

    "DELETE /things/*/principals"(call, name) {
      const certificate = authorized(call, "iot:DetachThingPrincipal", principalOf(call));
      registry.update(certificate, { things: without(certificate.things, registry.thing(name).thingName) });
      return jsonReply({});
    },

    "GET /things/*/principals"(call, name) {
      call.authorize("iot:ListThingPrincipals", arn("iot", `thing/${name}`));
      return jsonReply({
        principals: registry.certificatesOf(registry.thing(name).thingName).map(certificateArn),
      });
    },

    "GET /principals/things"(call) {
      return jsonReply({ things: authorized(call, "iot:ListPrincipalThings", principalOf(call)).things });
    },
  };
}

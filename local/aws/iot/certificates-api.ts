import { createHash, X509Certificate } from "node:crypto";
import { ACCOUNT, arn, epochSeconds } from "../account.js";
import { AwsError, invalidRequest, jsonReply } from "../http/call.js";
import { jsonInput, page, type Routes } from "../http/protocols.js";
import type { Authority } from "./authority.js";
import { type Certificate, certificateArn, type Registry } from "./registry.js";

/** AWS names a certificate by the SHA-256 of its DER form. */
export const certificateId = ({ raw }: X509Certificate): string =>
  createHash("sha256").update(raw).digest("hex");

function described(certificate: Certificate): object {
  const { validFrom, validTo } = new X509Certificate(certificate.pem);
  return {
    certificateId: certificate.id,
    certificateArn: certificateArn(certificate),
    certificatePem: certificate.pem,
    status: certificate.status,
    ownedBy: ACCOUNT,
    creationDate: certificate.createdAt,
    validity: { notBefore: Date.parse(validFrom) / 1000, notAfter: Date.parse(validTo) / 1000 },
  };
}

/** The control plane's calls on certificates. `disconnect` ends the connections made with one. */
export function certificateRoutes(
  registry: Registry,
  authority: Authority,
  disconnect: (id: string) => void,
): Routes {
  return {
    async "POST /certificates"(call) {
      call.authorize("iot:CreateCertificateFromCsr", "*");
      const { certificateSigningRequest = "" } = jsonInput<{ certificateSigningRequest?: string }>(call);
      const pem = await authority.sign(certificateSigningRequest);
      const id = certificateId(new X509Certificate(pem));
      const status = call.query.get("setAsActive") === "true" ? "ACTIVE" : "INACTIVE";
      const certificate = {
        id,
        pem,
        status,
        createdAt: epochSeconds(),
        policies: [],
        things: [],
        exclusive: false,
      };
      registry.certificates.set(id, certificate);
      return jsonReply(described(certificate));
    },

    "GET /certificates"(call) {
      call.authorize("iot:ListCertificates", "*");
      const ids = registry.certificates.values().map(({ id }) => id);
      const { names, nextToken } = page(
        ids,
        Number(call.query.get("pageSize") ?? 25),
        250,
        call.query.get("marker"),
      );
      return jsonReply({
        certificates: names.map((id) => described(registry.certificate(id))),
        nextMarker: nextToken,
      });
    },

    "GET /certificates/*"(call, id) {
      call.authorize("iot:DescribeCertificate", arn("iot", `cert/${id}`));
      return jsonReply({ certificateDescription: described(registry.certificate(id)) });
    },

    "PUT /certificates/*"(call, id) {
      call.authorize("iot:UpdateCertificate", arn("iot", `cert/${id}`));
      const certificate = registry.certificate(id);
      const status = call.query.get("newStatus") ?? "";
      if (!["ACTIVE", "INACTIVE", "REVOKED"].includes(status))
        throw invalidRequest(`Invalid status ${status}`);
      if (certificate.status === "REVOKED" && status !== "REVOKED") {
        throw new AwsError(
          406,
          "CertificateStateException",
          "A revoked certificate cannot change its status",
        );
      }
      registry.update(certificate, { status });
      if (status !== "ACTIVE") disconnect(id);
      return jsonReply({});
    },

    "DELETE /certificates/*"(call, id) {
      call.authorize("iot:DeleteCertificate", arn("iot", `cert/${id}`));
      const { status, things, policies } = registry.certificate(id);
      if (status === "ACTIVE") {
        throw new AwsError(
          406,
          "CertificateStateException",
          "Certificate must be deactivated before deletion",
        );
      }
      if (things.length > 0 || (policies.length > 0 && call.query.get("forceDelete") !== "true")) {
        throw new AwsError(
          409,
          "DeleteConflictException",
          "Things and policies must be detached before deletion",
        );
      }
      registry.certificates.delete(id);
      return jsonReply({});
    },
  };
}

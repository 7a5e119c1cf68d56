import type { Socket } from "node:net";
import { invalidRequest, jsonReply, type Service } from "../http/call.js";
import { awsEndpoint } from "../http/endpoint.js";
import { restService } from "../http/protocols.js";
import { type JobsOptions, serveJobs } from "../jobs/service.js";
import type { Shadows } from "../shadow/shadows.js";
import type { Stack } from "../template/stack.js";
import { attachmentRoutes } from "./attachments-api.js";
import { Authority } from "./authority.js";
import { certificateRoutes } from "./certificates-api.js";
import { dataApi } from "./data-api.js";
import { iotGateway } from "./gateway.js";
import { Registry } from "./registry.js";
import { thingRoutes } from "./things-api.js";

export interface CoreSettings {
  /** How long a connection outlasts its certificate's deactivation. Default: 3 minutes, for AWS's "a few". */
  revocationDelayMs?: number;
}

interface CoreOptions extends CoreSettings, JobsOptions {
  stack: Stack;
  shadows: Shadows;
  /** Presigned URLs lead here, the one port that has TLS. */
  s3: Service;
  calls: Record<string, number>;
}

/** AWS IoT Core's two HTTP services, and what serves a connection to its endpoint. */
export async function iotCore(
  options: CoreOptions,
): Promise<{ iot: Service; iotdata: Service; accept: (socket: Socket) => void }> {
  const { stack, folder, broker, shadows, jobs, s3, revocationDelayMs = 180_000 } = options;
  const registry = new Registry(stack, folder);
  const authority = await Authority.open(folder);

  function disconnect(certificateId: string): void {
    for (const session of broker.clients.filter(({ principal }) => principal.id === certificateId)) {
      setTimeout(() => session.end("AUTH_ERROR"), revocationDelayMs).unref();
    }
  }

  const iot = restService({
    ...thingRoutes(registry, (thing) => jobs.remove(thing)),
    ...serveJobs(options, registry),
    ...certificateRoutes(registry, authority, disconnect),
    ...attachmentRoutes(registry),
    "GET /endpoint"(call) {
      call.authorize("iot:DescribeEndpoint", "*");
      if (call.query.get("endpointType") !== "iot:Data-ATS")
        throw invalidRequest("Ask for the type iot:Data-ATS.");
      return jsonReply({ endpointAddress: folder.ports.mqtt.address });
    },
  });
  const iotdata = dataApi(shadows, broker);
  const https = awsEndpoint({ ...options, services: { iotdata, s3 } });
  const accept = iotGateway({ ...options, registry, https, tls: await authority.serverIdentity() });
  return { iot, iotdata, accept };
}

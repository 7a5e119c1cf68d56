import { SignatureV4 } from "@smithy/signature-v4";
import type { Aws } from "./aws.js";

/** The address of MQTT over a WebSocket, signed with the caller's credentials. */
export async function signedMqttUrl(aws: Aws): Promise<string> {
  const { host, hostname } = new URL(`wss://${await aws.dataEndpoint()}`);
  const { config } = aws.iot;
  // AWS IoT wants the session token left out of the signature, and added after.
  const { sessionToken, accessKeyId, secretAccessKey } = await config.credentials();
  const signer = new SignatureV4({
    service: "iotdevicegateway",
    region: await config.region(),
    credentials: { accessKeyId, secretAccessKey },
    sha256: config.sha256,
  });
  const { query } = await signer.presign(
    { method: "GET", protocol: "wss:", hostname, path: "/mqtt", headers: { host } },
    { expiresIn: 300 },
  );
  const parameters = Object.entries({
    ...query,
    ...(sessionToken && { "X-Amz-Security-Token": sessionToken }),
  });
  return `wss://${host}/mqtt?${parameters.map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`).join("&")}`;
}

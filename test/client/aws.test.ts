import { once } from "node:events";
import { createServer } from "node:net";
import { DescribeEndpointCommand, IoTClient } from "@aws-sdk/client-iot";
import { expect, it, onTestFinished } from "vitest";
import { Aws } from "../../client/aws/aws.js";

it("asks an endpoint that never answers twice, however many attempts the SDK has", async () => {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const iot = new Aws({
    region: "eu-north-1",
    credentials: { accessKeyId: "test", secretAccessKey: "test" },
    endpoint: `http://127.0.0.1:${server.address().port}`,
  }).client(IoTClient, {
    maxAttempts: 5,
    requestHandler: { requestTimeout: 200, throwOnRequestTimeout: true },
  });

  const error = await iot.send(new DescribeEndpointCommand({})).catch((thrown) => thrown);
  expect(error.message).toMatch(/^AWS_UNREACHABLE: .*\(it timed out\)/);
  expect(error.cause.$metadata.attempts).toBe(2);
});

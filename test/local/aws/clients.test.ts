import { readFileSync } from "node:fs";
import { Agent } from "node:https";
import { IoT } from "@aws-sdk/client-iot";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { auth, iot, mqtt } from "aws-iot-device-sdk-v2";
import { expect, test } from "vitest";
import { allow, iotArn, role, standInWith } from "./fixture.js";

async function connectCrt(builder, aws, clientId) {
  const [host, port] = aws.iotEndpoint.split(":");
  builder.with_certificate_authority_from_path(undefined, aws.env.SUNBRIDGE_CA);
  builder.with_endpoint(host).with_port(Number(port)).with_client_id(clientId).with_clean_session(true);
  const connection = new mqtt.MqttClient().new_connection(builder.build());
  connection.on("error", () => {});
  await connection.connect();
  return connection;
}

function signedWith({ accessKeyId, secretAccessKey, sessionToken }) {
  const credentials_provider = auth.AwsCredentialsProvider.newStatic(
    accessKeyId,
    secretAccessKey,
    sessionToken,
  );
  return iot.AwsIotMqttConnectionConfigBuilder.new_with_websockets({
    region: "us-east-1",
    credentials_provider,
  });
}

test("the AWS device SDK updates a shadow over mutual TLS", async () => {
  const aws = await standInWith();
  const { cert, key } = await aws.provision("garage");
  const builder = iot.AwsIotMqttConnectionConfigBuilder.new_mtls_builder_from_path(cert, key);
  const connection = await connectCrt(builder, aws, "garage");
  const answers = [];
  await connection.subscribe("$aws/things/garage/shadow/name/+/update/accepted", 1, (_, payload) =>
    answers.push(JSON.parse(Buffer.from(payload).toString())),
  );
  await connection.publish(
    "$aws/things/garage/shadow/name/a/update",
    { state: { reported: { SoC: 489 } } },
    1,
  );
  await expect.poll(() => answers).toMatchObject([{ state: { reported: { SoC: 489 } }, version: 1 }]);
  await connection.disconnect();
});

test("a signed WebSocket on the same port has the rights of its role", async () => {
  const aws = await standInWith({
    Reader: role(
      allow("iot:Connect", iotArn("client/app-*")),
      allow(["iot:Subscribe", "iot:Receive"], iotArn("*/dt/*")),
    ),
  });
  const reader = aws.credentialsFor("Reader");
  const connection = await connectCrt(signedWith(reader), aws, "app-1");
  const topics = [];
  await connection.subscribe("dt/#", 1, (topic) => topics.push(topic));
  await new IoTDataPlane(aws.config).publish({ topic: "dt/garage", payload: "{}" });
  await expect.poll(() => topics).toEqual(["dt/garage"]);
  await connection.disconnect();

  await expect(connectCrt(signedWith(reader), aws, "garage")).rejects.toThrow();
  await expect(
    connectCrt(signedWith({ ...reader, secretAccessKey: "mistyped" }), aws, "app-2"),
  ).rejects.toThrow();
  expect(aws.logged).toEqual([
    "Hung up on garage: it is not authorized for iot:Connect on client/garage",
    "Refused a WebSocket: The signature does not match the request.",
  ]);
});

test("the described endpoint serves the data plane over HTTPS, also as localhost", async () => {
  const aws = await standInWith();
  const { endpointAddress } = await new IoT(aws.config).describeEndpoint({ endpointType: "iot:Data-ATS" });
  const httpsAgent = new Agent({ ca: readFileSync(aws.env.SUNBRIDGE_CA), family: 4 });
  for (const address of [endpointAddress, endpointAddress.replace("127.0.0.1", "localhost")]) {
    const data = new IoTDataPlane({
      ...aws.config,
      endpoint: `https://${address}`,
      requestHandler: { httpsAgent },
    });
    expect((await data.listNamedShadowsForThing({ thingName: "a:b" })).results).toEqual([]);
  }
});

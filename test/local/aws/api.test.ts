import { expect, test } from "vitest";
import { arnOf, lambda, resource, role, standInWith } from "./fixture.js";

const echo = `export function handler(event) {
  if (event.rawPath === "/throw") throw new Error("broken");
  if (event.rawPath === "/bytes") return { statusCode: 201, cookies: ["a=1"], isBase64Encoded: true, body: event.body };
  return { ...event, self: process.env.SELF };
}`;

const route = (RouteKey) =>
  resource("ApiGatewayV2::Route", {
    RouteKey,
    Target: { "Fn::Join": ["", ["integrations/", { Ref: "Integration" }]] },
  });

async function api({ permitted = "*/*/*", settings } = {}) {
  const SELF = { "Fn::Sub": "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/v1" };
  const aws = await standInWith(
    {
      Role: role(),
      Fn: lambda("echo", { Environment: { Variables: { SELF } } }),
      Api: resource("ApiGatewayV2::Api", { ProtocolType: "HTTP" }),
      Stage: resource("ApiGatewayV2::Stage", { StageName: "$default", DefaultRouteSettings: settings }),
      Integration: resource("ApiGatewayV2::Integration", {
        IntegrationType: "AWS_PROXY",
        IntegrationUri: arnOf("Fn"),
        PayloadFormatVersion: "2.0",
      }),
      Rest: route("POST /{proxy+}"),
      Thing: route("ANY /things/{thing}"),
      Permission: resource("Lambda::Permission", {
        Action: "lambda:InvokeFunction",
        FunctionName: arnOf("Fn"),
        Principal: "apigateway.amazonaws.com",
        SourceArn: {
          "Fn::Sub": `arn:aws:execute-api:\${AWS::Region}:\${AWS::AccountId}:\${Api}/${permitted}`,
        },
      }),
    },
    { handlers: { echo } },
  );
  const url = aws.env.SUNBRIDGE_API_URL;
  return { url, post: (path, body, headers) => fetch(url + path, { method: "POST", body, headers }) };
}

test("a request becomes a payload 2.0 event on the most specific route", async () => {
  const { url, post } = await api();
  const response = await post("/things/garage?a=1&a=2", "{}", {
    "Content-Type": "application/json",
    Cookie: "x=1; y=2",
  });
  expect(await response.json()).toMatchObject({
    version: "2.0",
    routeKey: "ANY /things/{thing}",
    rawQueryString: "a=1&a=2",
    queryStringParameters: { a: "1,2" },
    pathParameters: { thing: "garage" },
    cookies: ["x=1", "y=2"],
    requestContext: { http: { method: "POST", path: "/things/garage" } },
    body: "{}",
    isBase64Encoded: false,
    self: `${url}/v1`,
  });
});

test("bytes pass both ways, and failures get the gateway's own answers", async () => {
  const { url, post } = await api();
  const response = await post("/bytes", new Uint8Array([0, 255]));
  expect([response.status, response.headers.get("set-cookie")]).toEqual([201, "a=1"]);
  expect([...new Uint8Array(await response.arrayBuffer())]).toEqual([0, 255]);
  expect((await fetch(`${url}/other`)).status).toBe(404);
  expect((await post("/throw")).status).toBe(500);
  expect((await post("/big", new Uint8Array(5 * 1024 * 1024))).status).toBe(413);
  expect((await post("/bigger", new Uint8Array(11 * 1024 * 1024))).status).toBe(413);
});

test("a route needs the Lambda's permission, and the stage throttles", async () => {
  const { post } = await api({
    permitted: "*/*/things/{thing}",
    settings: { ThrottlingRateLimit: 0.001, ThrottlingBurstLimit: 1 },
  });
  expect((await post("/other")).status).toBe(500);
  expect((await post("/things/a")).status).toBe(200);
  expect((await post("/things/a")).status).toBe(429);
});

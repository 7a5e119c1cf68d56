import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { mapValues, member, parseJson } from "../../../common/json.js";
import { ACCOUNT, LOOPBACK } from "../account.js";
import { type Reply, splitTarget } from "../http/call.js";

const TEXT_TYPE = /^text\/|^application\/(json|xml|javascript)/;

export interface Matched {
  apiId: string;
  routeKey: string;
  requestId: string;
  pathParameters: Record<string, string>;
}

interface Result {
  statusCode: number;
  headers?: Record<string, unknown>;
  cookies?: string[];
  body?: string;
  isBase64Encoded?: boolean;
}

/** A request as a Lambda event of payload format 2.0. */
export function toEvent(request: IncomingMessage, body: Buffer, matched: Matched): object {
  const { apiId, routeKey, requestId, pathParameters } = matched;
  const { path, rawQuery, query } = splitTarget(request);
  const { cookie, ...headers } = request.headers;
  const parameters = [...query.keys()].map((name): [string, string] => [name, query.getAll(name).join(",")]);
  const isBase64Encoded = body.length > 0 && !(TEXT_TYPE.test(headers["content-type"] ?? "") && isUtf8(body));
  return {
    version: "2.0",
    routeKey,
    rawPath: path,
    rawQueryString: rawQuery,
    cookies: cookie?.split(/;\s*/),
    headers: { ...mapValues(headers, String), "x-forwarded-for": LOOPBACK, "x-forwarded-proto": "http" },
    queryStringParameters: parameters.length > 0 ? Object.fromEntries(parameters) : undefined,
    pathParameters: Object.keys(pathParameters).length > 0 ? pathParameters : undefined,
    requestContext: {
      accountId: ACCOUNT,
      apiId,
      domainName: headers.host,
      domainPrefix: apiId,
      http: {
        method: request.method,
        path,
        protocol: "HTTP/1.1",
        sourceIp: LOOPBACK,
        userAgent: headers["user-agent"],
      },
      requestId,
      routeKey,
      stage: "$default",
      timeEpoch: Date.now(),
    },
    body: body.length > 0 ? body.toString(isBase64Encoded ? "base64" : "utf8") : undefined,
    isBase64Encoded,
  };
}

/** A handler's result as a response. One without `statusCode` is itself the JSON body. */
export function toReply(payload: string): Reply {
  const result = parseJson(payload);
  if (member(result, "statusCode") === undefined) {
    const body = typeof result === "string" ? result : payload;
    return { status: 200, headers: { "content-type": "application/json" }, body };
  }
  const { statusCode, headers = {}, cookies, body, isBase64Encoded } = result as Result;
  const kept = Object.entries(headers).filter(
    ([name]) => !/^(content-length|transfer-encoding)$/i.test(name),
  );
  return {
    status: statusCode,
    headers: { ...mapValues(Object.fromEntries(kept), String), ...(cookies && { "set-cookie": cookies }) },
    body: Buffer.from(body ?? "", isBase64Encoded ? "base64" : "utf8"),
  };
}

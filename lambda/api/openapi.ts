import { OpenAPIHono, type RouteConfig } from "@hono/zod-openapi";
import * as z from "zod";
import { VERSION } from "../../protocol/version.js";
import type { Route } from "./route.js";
import { problemSchema } from "./schemas.js";

const problem = (description: string): RouteConfig["responses"][string] => ({
  description,
  content: { "application/problem+json": { schema: problemSchema } },
});

function responsesOf({ result, scope, path, query, body, also = {} }: Route): RouteConfig["responses"] {
  const json = result && { "application/json": { schema: result } };
  const content = { ...json, ...(also.csv && { "text/csv": { schema: z.string() } }) };
  return {
    ...(json ? { 200: { description: "Success", content } } : { 204: { description: "Done" } }),
    ...(also.pending && { 202: { description: "Sent, with no outcome yet", content } }),
    ...(also.unchanged && { 304: { description: "The resource still has the ETag in If-None-Match" } }),
    ...((query ?? body) && { 400: problem("The request is not valid") }),
    401: problem("No token, or one that is unknown, expired or revoked"),
    ...(scope && { 403: problem(`The token lacks the scope ${scope}`) }),
    ...(path.includes("{") && { 404: problem("It does not exist, or is not the token's") }),
    ...(body && { 413: problem("The body is over 1 MB") }),
    default: problem("Another failure"),
  };
}

export function openApiDocument(routes: Route[]): object {
  const app = new OpenAPIHono();
  app.openAPIRegistry.registerComponent("securitySchemes", "token", { type: "http", scheme: "bearer" });
  for (const route of routes) {
    const { method, path, operationId, summary, scope, query, body } = route;
    const parameters = (path.match(/(?<=\{)\w+/g) ?? []).map((name) => [name, z.string()] as const);
    app.openAPIRegistry.registerPath({
      method,
      path,
      operationId,
      summary,
      security: [{ token: scope ? [scope] : [] }],
      request: {
        params: z.object(Object.fromEntries(parameters)),
        query,
        body: body && { required: true, content: { "application/json": { schema: body } } },
      },
      responses: responsesOf(route),
    });
  }
  return app.getOpenAPI31Document({ openapi: "3.1.0", info: { title: "Sunbridge", version: VERSION } });
}

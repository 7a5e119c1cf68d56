import { type Context, Hono } from "hono";
import { compress } from "hono/compress";
import { cors } from "hono/cors";
import { secureHeaders } from "hono/secure-headers";
import { parseJson } from "../../common/json.js";
import { parseWith } from "../../common/validate.js";
import { authorize } from "./authorize.js";
import { dashboard, type DashboardFiles, POLICY } from "./dashboard.js";
import { openApiDocument } from "./openapi.js";
import { OwnerView } from "./owner-view.js";
import { asRefusal, problemResponse, Refusal } from "./problem.js";
import type { Backend, Call, Route } from "./route.js";
import { routes } from "./routes/index.js";

const MAX_BODY_BYTES = 1024 * 1024;

const honoPath = (path: string): string => path.replace(/\{(\w+)\}/g, ":$1");

/** Every body is JSON, whatever its Content-Type says. */
async function jsonOf(request: Request): Promise<unknown> {
  const bytes = await request.arrayBuffer();
  if (bytes.byteLength > MAX_BODY_BYTES)
    throw new Refusal(413, "BODY_TOO_LARGE", "the body is over 1 MB", "Send less in each request");
  const json = parseJson(new TextDecoder().decode(bytes));
  if (json !== undefined) return json;
  throw new Refusal(400, "REQUEST_INVALID", "the body is not JSON", "Send it as JSON, in UTF-8");
}

async function answer(route: Route, { req }: Context, backend: Backend): Promise<Response> {
  const path = req.param() as Call["path"];
  const reauthorize = (): ReturnType<typeof authorize> =>
    authorize(req.raw, { ...path, scope: route.scope }, backend);
  const { token, claim } = await reauthorize();
  const services = { ...backend, view: new OwnerView(backend.client, claim?.since) };
  const query = route.query && parseWith(route.query, { ...req.query() }, "REQUEST_INVALID", "the query");
  const body = route.body && parseWith(route.body, await jsonOf(req.raw), "REQUEST_INVALID", "the body");
  const result = await route.handle({ request: req.raw, token, path, query, body, reauthorize }, services);
  if (result instanceof Response) return result;
  return route.result ? Response.json(result) : new Response(null, { status: 204 });
}

function refuseMethod(path: string): never {
  const methods = routes.filter((route) => route.path === path).map(({ method }) => method.toUpperCase());
  const Allow = methods.join(", ");
  throw new Refusal(405, "METHOD_NOT_ALLOWED", "the path does not take this method", `Use ${Allow}`, {
    Allow,
  });
}

export function createApp(backend: Backend, files: DashboardFiles): Hono {
  const app = new Hono({ strict: false });
  app.use(secureHeaders({ contentSecurityPolicy: POLICY, xFrameOptions: "DENY" }), compress());
  app.route("/", dashboard(files));

  // A token is never sent by a browser of its own accord, so any origin may call.
  app.use(cors({ exposeHeaders: ["ETag", "Link", "Sunbridge-Status"], maxAge: 7200 }));
  app.on("GET", ["/openapi.json", "/v1/openapi.json"], (context) => context.json(openApiDocument(routes)));
  app.use(async (context, next) => {
    await next();
    context.header("Cache-Control", "no-store");
  });

  for (const route of routes)
    app.on(route.method, honoPath(route.path), (context) => answer(route, context, backend));
  app.use("/v1/*", ({ req }, next) => authorize(req.raw, {}, backend).then(next));
  for (const { path } of routes) app.all(honoPath(path), () => refuseMethod(path));

  app.notFound(() =>
    problemResponse(new Refusal(404, "NOT_FOUND", "there is no such path", "See /openapi.json")),
  );
  app.onError((error) => {
    const refusal = asRefusal(error);
    if (refusal.status >= 500) backend.logError(error);
    return problemResponse(refusal);
  });
  return app;
}

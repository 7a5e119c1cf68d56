import type { LambdaFunction } from "../functions/function.js";
import type { Lambdas } from "../functions/lambdas.js";
import { RateLimit } from "../rate-limit.js";
import type { Stack } from "../template/stack.js";
import { invalidTemplate, unsupported } from "../template/unsupported.js";

interface Throttling {
  ThrottlingRateLimit?: number;
  ThrottlingBurstLimit?: number;
}

interface StageProperties {
  DefaultRouteSettings?: Throttling;
  RouteSettings?: Record<string, Throttling>;
}

interface RouteProperties {
  RouteKey: string;
  Target?: string;
  AuthorizationType?: string;
}

interface IntegrationProperties {
  IntegrationType: string;
  IntegrationUri: string;
  PayloadFormatVersion?: string;
  TimeoutInMillis?: number;
}

export interface Route {
  key: string;
  target: LambdaFunction;
  timeoutMs: number;
  rate: RateLimit;
  /** The path's parameters, if the request is for this route. */
  match(method: string, path: string): Record<string, string> | undefined;
}

function matcher(key: string): Route["match"] {
  if (key === "$default") return () => ({});
  const [wanted, template = ""] = key.split(" ");
  const levels = template.split("/").map((level) => {
    const [, name, greedy] = /^\{(\w+)(\+?)\}$/.exec(level) ?? [];
    return name ? `(?<${name}>${greedy ? ".*" : "[^/]+"})` : level.replace(/\W/g, "\\$&");
  });
  const pattern = new RegExp(`^${levels.join("/")}$`);
  return (method, path) => {
    const match = wanted === "ANY" || wanted === method ? pattern.exec(path) : null;
    return match ? { ...match.groups } : undefined;
  };
}

/** Full matches come first, then greedy ones from the longest, then the default. */
function rank({ key }: Route): number {
  if (key === "$default") return Infinity;
  const greedy = key.includes("+}") ? 10_000 - 100 * key.split("/").length : 0;
  return greedy + 2 * key.split("{").length + Number(key.startsWith("ANY "));
}

/** The routes of the template's HTTP API, in the order in which they are tried. */
export function compileRoutes(stack: Stack, lambdas: Lambdas): Route[] {
  const stages = stack.ofType<StageProperties>("AWS::ApiGatewayV2::Stage");
  const [stage] = stages;
  if (stages.length !== 1 || stage?.name !== "$default")
    throw unsupported("an API with stages other than $default");
  const integrations = stack.ofType<IntegrationProperties>("AWS::ApiGatewayV2::Integration");

  const routes = stack.ofType<RouteProperties>("AWS::ApiGatewayV2::Route").map(({ properties }): Route => {
    const { RouteKey: key, Target, AuthorizationType = "NONE" } = properties;
    if (AuthorizationType !== "NONE")
      throw unsupported(`the authorization type ${AuthorizationType} (${key})`);
    const integration = integrations.find(({ ref }) => Target === `integrations/${ref}`)?.properties;
    if (integration?.IntegrationType !== "AWS_PROXY" || integration.PayloadFormatVersion !== "2.0") {
      throw unsupported(`an integration other than a Lambda with payload 2.0 (${key})`);
    }
    const target = lambdas.find(integration.IntegrationUri.replace(/^.*\/functions\/|\/invocations$/g, ""));
    if (!target)
      throw invalidTemplate(`the route ${key} invokes a function that the template does not define`);
    const { DefaultRouteSettings, RouteSettings } = stage.properties;
    const { ThrottlingRateLimit = 10_000, ThrottlingBurstLimit = 5000 } = {
      ...DefaultRouteSettings,
      ...RouteSettings?.[key],
    };
    const rate = new RateLimit(ThrottlingRateLimit, ThrottlingBurstLimit);
    return { key, target, rate, timeoutMs: integration.TimeoutInMillis ?? 30_000, match: matcher(key) };
  });
  return routes.sort((a, b) => rank(a) - rank(b));
}

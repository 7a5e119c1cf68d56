import type * as z from "zod";
import type { Clock } from "../../client/aws/pacer.js";
import type { SunbridgeClient } from "../../client/client.js";
import type { ThingRows } from "../../client/fleet/read.js";
import type { TokenRecord } from "../../client/hierarchy/keys.js";
import type { Records } from "../../client/store/records.js";
import type { DeviceSummary } from "../../client/things/fleet.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { Scope } from "../../protocol/api.js";
import type { Archive, Publish } from "../shared/ports.js";
import type { OwnerView } from "./owner-view.js";
import type { Revise } from "./revise.js";

/** Every route below this is checked against the token's wallet and site before it runs. */
export const DEVICE_PATH = "/v1/things/{thing}/devices/{device}";

/** API Gateway ends a request after 30 s. */
export const MAX_WAIT_SECONDS = 20;

export interface Backend {
  client: SunbridgeClient;
  /** Throws TOO_MANY_DEVICES rather than read more than `most`. */
  devicesOf: (thing: string, most: number) => Promise<DeviceSummary[]>;
  /** The rows, with those that the thing lacks taken from its shadows. Throws TOO_MANY_DEVICES. */
  completed: (rows: ThingRows) => Promise<ThingRows>;
  records: Records;
  publish: Publish;
  archive?: Archive;
  revise: Revise;
  clock: Clock;
  logError: (error: unknown) => void;
}

export interface Services extends Backend {
  /** The thing in the path. Read it through this, since `client` would show a former owner's past. */
  view: OwnerView;
}

export interface Call<Query = unknown, Body = unknown> {
  request: Request;
  token: TokenRecord;
  /** The path's parameters. Below `DEVICE_PATH`, they hold the device's address. */
  path: DeviceAddress & Record<string, string | undefined>;
  query: Query;
  body: Body;
  /** Throws unless the token still allows the request. For a route that waits. */
  reauthorize(): Promise<unknown>;
}

/** One description of a route serves the router, the validation and the OpenAPI document. */
export interface Route<Query = unknown, Body = unknown, Result = unknown> {
  method: "get" | "post" | "put" | "delete";
  path: string;
  operationId: string;
  summary: string;
  /** Without one, any valid token will do. */
  scope?: Scope;
  query?: z.ZodObject & z.ZodType<Query>;
  body?: z.ZodType<Body>;
  /** Without one, the answer is 204. */
  result?: z.ZodType<Result>;
  /** Further answers, for the OpenAPI document. */
  also?: { csv?: boolean; pending?: boolean; unchanged?: boolean };
  handle(call: Call<Query, Body>, services: Services): Promise<NoInfer<Result> | Response>;
}

export const route = <Query, Body, Result = void>(definition: Route<Query, Body, Result>): Route =>
  definition;

import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import type { Context } from "../iam/policy.js";

/** A refusal that the SDKs raise as the exception named `type`. */
export class AwsError extends Error {
  constructor(
    readonly status: number,
    readonly type: string,
    message: string,
  ) {
    super(message);
  }
}

/** A request whose signature has been checked. */
export interface Call {
  method: string;
  /** Still percent-encoded. */
  path: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  body: Buffer;
  callerArn: string;
  /** Counts the call, and throws unless the caller may make it. */
  authorize(action: string, resource: string, context?: Context): void;
}

export interface Reply {
  status: number;
  headers?: Record<string, string | string[]>;
  body?: string | Buffer;
  /** Hangs up after this many bytes of the body. */
  cutAfter?: number;
}

export type Service = (call: Call) => Reply | Promise<Reply>;

export const jsonReply = (value: unknown, status = 200): Reply => ({
  status,
  headers: { "content-type": "application/json" },
  body: JSON.stringify(value),
});

export const notFound = (message: string): AwsError =>
  new AwsError(404, "ResourceNotFoundException", message);

export const invalidRequest = (message: string): AwsError =>
  new AwsError(400, "InvalidRequestException", message);

export const unknownOperation = (name: string): AwsError =>
  new AwsError(400, "UnknownOperationException", `The stand-in does not implement ${name}.`);

export function splitTarget({ url = "/" }: IncomingMessage): {
  path: string;
  rawQuery: string;
  query: URLSearchParams;
} {
  const [path = "/", ...rest] = url.split("?");
  const rawQuery = rest.join("?");
  return { path, rawQuery, query: new URLSearchParams(rawQuery) };
}

import { isObject, member, parseJson } from "../../../common/json.js";
import {
  AwsError,
  type Call,
  invalidRequest,
  jsonReply,
  type Reply,
  type Service,
  unknownOperation,
} from "./call.js";

export function jsonInput<Input>({ body }: Call): Input {
  const input = body.length === 0 ? {} : parseJson(body);
  if (!isObject(input)) throw new AwsError(400, "SerializationException", "The body is not a JSON object.");
  return input as Input;
}

/** The operation of a JSON-protocol call. */
export const targetOf = ({ headers }: Call): string => String(headers["x-amz-target"]).split(".")[1] ?? "";

/** A service of the JSON protocol. Each operation declares the input that it takes. */
export function jsonService(
  operations: Record<string, (input: never, call: Call) => object | Promise<object>>,
): Service {
  return async (call) => {
    const operation = member(operations, targetOf(call)) as (typeof operations)[string] | undefined;
    if (!operation) throw unknownOperation(targetOf(call));
    return jsonReply(await operation(jsonInput<never>(call), call));
  };
}

/** Routes look like `GET /things/*`, and the handler gets what each `*` matched. */
export type Routes = Record<string, (call: Call, name: string, second: string) => Reply | Promise<Reply>>;

/** A service of the REST protocol. */
export function restService(routes: Routes): Service {
  const table = Object.entries(routes).map(([route, handle]) => ({
    pattern: new RegExp(`^${route.replaceAll("*", "([^/]+)")}/?$`),
    handle,
  }));
  return (call) => {
    const request = `${call.method} ${call.path}`;
    for (const { pattern, handle } of table) {
      const match = pattern.exec(request);
      if (match) return handle(call, decodeURIComponent(match[1] ?? ""), decodeURIComponent(match[2] ?? ""));
    }
    throw unknownOperation(request);
  };
}

const xmlFields = (fields: Record<string, string>): string =>
  Object.entries(fields)
    .map(
      ([name, text]) => `<${name}>${text.replace(/[<>&]/g, (char) => `&#${char.charCodeAt(0)};`)}</${name}>`,
    )
    .join("");

const xmlReply = (status: number, body: string): Reply => ({
  status,
  headers: { "content-type": "text/xml" },
  body,
});

/** A service of the query protocol: a form in, XML out. */
export function queryService(
  operations: Record<string, (form: URLSearchParams, call: Call) => Record<string, string>>,
): Service {
  return (call) => {
    const form = new URLSearchParams(call.body.toString());
    const action = form.get("Action") ?? "";
    const operation = member(operations, action) as (typeof operations)[string] | undefined;
    if (!operation) throw unknownOperation(action);
    const result = xmlFields(operation(form, call));
    return xmlReply(
      200,
      `<${action}Response><${action}Result>${result}</${action}Result></${action}Response>`,
    );
  };
}

const S3_CODES: Record<string, string> = {
  AccessDeniedException: "AccessDenied",
  InvalidSignatureException: "SignatureDoesNotMatch",
  UnrecognizedClientException: "InvalidAccessKeyId",
};

export const s3ErrorReply = ({ status, type, message }: AwsError): Reply =>
  xmlReply(status, `<Error>${xmlFields({ Code: S3_CODES[type] ?? type, Message: message })}</Error>`);

/** An error in the protocol of the request, which its content type shows. */
export function errorReply({ status, type, message }: AwsError, contentType = ""): Reply {
  if (contentType.includes("form-urlencoded")) {
    const fields = xmlFields({ Type: "Sender", Code: type, Message: message });
    return xmlReply(status, `<ErrorResponse><Error>${fields}</Error></ErrorResponse>`);
  }
  const reply = jsonReply({ __type: type, message }, status);
  return { ...reply, headers: { ...reply.headers, "x-amzn-errortype": type } };
}

/** One page of names, in order. The token holds the last name given, so removals between pages skip nothing. */
export function page(
  names: string[],
  size: number,
  maxSize: number,
  token: string | null,
): { names: string[]; nextToken?: string } {
  if (!Number.isInteger(size) || size < 1 || size > maxSize) {
    throw invalidRequest(`The page size must be from 1 to ${maxSize}.`);
  }
  const after = Buffer.from(token ?? "", "base64url").toString();
  const rest = names.filter((name) => name > after).sort();
  const last = rest.length > size ? rest[size - 1] : undefined;
  return { names: rest.slice(0, size), nextToken: last && Buffer.from(last).toString("base64url") };
}

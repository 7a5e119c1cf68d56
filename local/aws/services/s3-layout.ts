import { member, parseJson } from "../../../common/json.js";
import { invalidTemplate, unsupported } from "../template/unsupported.js";

interface Processor {
  Type: string;
  Parameters?: { ParameterName: string; ParameterValue: string }[];
}

export interface Destination {
  BucketARN: string;
  RoleARN: string;
  Prefix?: string;
  ErrorOutputPrefix?: string;
  ProcessingConfiguration?: { Processors?: Processor[] };
}

type Extract = (record: unknown) => string | undefined;

const PLACEHOLDER = /!\{(\w+):([^}]*)\}/g;
/** `.a.b`, with a slice such as `[0:10]` or `| strftime("…")` if wanted. */
const JQ_FIELD = /^\s*"?(\w+)"?\s*:\s*((?:\.\w+)+)(?:\[(\d*):(\d*)\])?\s*(?:\|\s*strftime\("([^"]*)"\))?\s*$/;

/** Fills in the date fields of both Firehose's patterns and strftime's. */
function formatDate(pattern: string, date: Date): string {
  const [year = "", month = "", day = "", hour = ""] = date.toISOString().split(/[-T:]/);
  return pattern
    .replace(/yyyy|%Y/g, year)
    .replace(/MM|%m/g, month)
    .replace(/dd|%d/g, day)
    .replace(/HH|%H/g, hour);
}

function compileField(field: string): [string, Extract] {
  const [, key, path = "", from, to, datePattern] = JQ_FIELD.exec(field) ?? [];
  if (key === undefined) throw unsupported(`the JQ expression ${field.trim()}`);
  const extract: Extract = (record) => {
    const value = member(record, ...path.slice(1).split("."));
    if (datePattern !== undefined) {
      const date = new Date(typeof value === "number" ? value * 1000 : NaN);
      return Number.isNaN(date.getTime()) ? undefined : formatDate(datePattern, date);
    }
    if (typeof value !== "string" && typeof value !== "number") return undefined;
    return String(value).slice(Number(from ?? 0), to ? Number(to) : undefined);
  };
  return [key, extract];
}

function partitionKeys({ Type, Parameters = [] }: Processor): [string, Extract][] {
  if (Type === "AppendDelimiterToRecord") return [];
  if (Type !== "MetadataExtraction") throw unsupported(`the Firehose processor ${Type}`);
  const query = Parameters.find(({ ParameterName }) => ParameterName === "MetadataExtractionQuery");
  return (query?.ParameterValue ?? "")
    .replace(/^\s*\{|\}\s*$/g, "")
    .split(",")
    .map(compileField);
}

/** Where in the bucket Firehose puts a record, and in what form. */
export function compileLayout(
  destination: Destination,
): (record: Buffer) => { prefix: string; content: Buffer } {
  const { Prefix = "", ErrorOutputPrefix = "!{firehose:error-output-type}/" } = destination;
  const processors = destination.ProcessingConfiguration?.Processors ?? [];
  const keys = new Map(processors.flatMap(partitionKeys));
  const delimiter = processors.some(({ Type }) => Type === "AppendDelimiterToRecord") ? "\n" : "";
  for (const [whole, space, name = ""] of Prefix.matchAll(PLACEHOLDER)) {
    if (space !== "timestamp" && space !== "partitionKeyFromQuery")
      throw unsupported(`the S3 prefix ${whole}`);
    if (space !== "timestamp" && !keys.has(name)) throw invalidTemplate(`Firehose does not extract ${whole}`);
  }
  const pattern = Prefix.includes("!{") ? Prefix : `${Prefix}!{timestamp:yyyy/MM/dd/HH}/`;

  return (record) => {
    const json = parseJson(record);
    const failed = [...keys.values()].some((extract) => extract(json) === undefined);
    const prefix = (failed ? ErrorOutputPrefix : pattern).replace(
      PLACEHOLDER,
      (_, space: string, name: string) => {
        if (space === "timestamp") return formatDate(name, new Date());
        return keys.get(name)?.(json) ?? "metadata-extraction-failed";
      },
    );
    return { prefix, content: Buffer.concat([record, Buffer.from(delimiter)]) };
  };
}

import { UsageError } from "../../common/error.js";
import { isObject } from "../../common/json.js";
import { isScaleFactor } from "../values/scale.js";
import type { GroupDefinition, ModelDefinition, PointDefinition } from "./definition.js";
import { groupSize, placePoints } from "./layout.js";
import { type PointType, pointTypes } from "./point-types.js";

const NAME = /^[A-Za-z][\w-]{0,63}$/;
const MAX_DEPTH = 4;
const HEADER_POINTS = 2;
const COUNT_TYPES = ["count", "uint16", "uint32"];
/** The longest string that, at its widest, still fits in one shadow. */
const MAX_POINT_SIZE = 500;

function refuse(problem: string): never {
  const fix = "Correct it to the SunSpec Alliance's JSON model format";
  throw new UsageError("MODEL_INVALID", `in the model definition, ${problem}`, fix);
}

const trimmed = (value: unknown): string => (typeof value === "string" ? value.trim() : "");

/** People quote numbers. */
function wholeNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && /^\s*-?\d+\s*$/.test(value) ? Number(value) : value;
  return Number.isInteger(number) ? Number(number) : undefined;
}

function named(list: unknown, where: string): (Record<string, unknown> & { name: string })[] {
  if (!Array.isArray(list ?? [])) refuse(`${where} must be a list`);
  const seen = new Set<string>();
  return ((list ?? []) as unknown[]).map((item, index) => {
    const name = isObject(item) ? trimmed(item.name) : "";
    if (!NAME.test(name) || name in Object.prototype)
      refuse(`${where}[${index}] needs a name of letters, digits and _`);
    if (seen.has(name)) refuse(`${where} has ${name} twice`);
    seen.add(name);
    return { ...(item as object), name };
  });
}

function symbolsFrom(list: unknown, point: string): Record<number, string> | undefined {
  if (!Array.isArray(list) || list.length === 0) return undefined;
  const entries = list.map((symbol: unknown): [number, string] => {
    const value = isObject(symbol) ? wholeNumber(symbol.value) : undefined;
    if (value === undefined || !isObject(symbol) || typeof symbol.name !== "string")
      refuse(`each symbol of ${point} needs a name and a whole value`);
    return [value, symbol.name.trim()];
  });
  return Object.fromEntries(entries);
}

function pointFrom(json: Record<string, unknown> & { name: string }): PointDefinition {
  const { name, units } = json;
  const type = trimmed(json.type) as PointType;
  if (!Object.hasOwn(pointTypes, type)) refuse(`${name} has the unknown type ${JSON.stringify(json.type)}`);
  const size = wholeNumber(json.size ?? pointTypes[type].size) ?? 0;
  if (size < 1 || size > MAX_POINT_SIZE || size !== (pointTypes[type].size ?? size))
    refuse(`${name} has a size that its type, ${type}, cannot have`);
  const sf = wholeNumber(json.sf) ?? (trimmed(json.sf) || undefined);
  if ((json.sf ?? "") !== "" && typeof sf !== "string" && !isScaleFactor(sf))
    refuse(`the sf of ${name} must be a point's name or a whole number from -10 to 10`);
  const access = trimmed(json.access ?? "R").toUpperCase();
  if (access !== "R" && access !== "RW") refuse(`the access of ${name} must be R or RW`);
  return {
    name,
    type,
    size,
    sf,
    units: typeof units === "string" ? units.trim() : undefined,
    writable: access === "RW" || undefined,
    static: json.static === "S" || undefined,
    symbols: symbolsFrom(json.symbols, name),
  };
}

function groupFrom(json: Record<string, unknown>, name: string, above: PointDefinition[][]): GroupDefinition {
  if (above.length > MAX_DEPTH) refuse(`groups nest deeper than ${MAX_DEPTH}`);
  const points = named(json.points, `${name}.points`).map(pointFrom);
  const factors = [...above, points].flat().filter(({ type }) => type === "sunssf");
  for (const { name: point, sf } of points) {
    if (typeof sf === "string" && !factors.some((factor) => factor.name === sf))
      refuse(`${point} is scaled by ${sf}, which is not a sunssf point`);
  }
  const count = wholeNumber(json.count ?? 1) ?? trimmed(json.count);
  const counter = above[0]?.slice(HEADER_POINTS).find((point) => point.name === count);
  if (typeof count === "string" ? !counter || !COUNT_TYPES.includes(counter.type) : count < 0)
    refuse(`the count of ${name} is neither a number nor one of the model's own unsigned points`);
  const groups = named(json.groups, `${name}.groups`).map((group) =>
    groupFrom(group, group.name, [...above, points]),
  );
  const repeating = above.length === 0 && groups.find((group) => group.count !== undefined);
  if (groups.some((group) => group.count === 0 && group !== repeating))
    refuse("only the first repeating group may have a count of 0");
  if (above.length > 0 && points.length + groups.length === 0) refuse(`the group ${name} is empty`);
  return { name, count: count === 1 ? undefined : count, points, groups };
}

/** What only shows once groups are flattened, here with one occurrence of each that a device counts. */
function checkLayout(model: ModelDefinition): void {
  if ([model, ...model.groups].some((group) => groupSize(group, () => 1) > 0xffff))
    refuse("the model is longer than 65535 registers");
  const seen = new Set<string>();
  for (const { name, repeat } of placePoints(model, 1, () => 1)) {
    if (seen.has(`${repeat} ${name}`)) refuse(`${name} is also the name that a group's point gets`);
    seen.add(`${repeat} ${name}`);
  }
}

/** Checks a definition in the SunSpec Alliance's JSON format, and keeps what the codec needs. */
export function fromOfficial(json: unknown): ModelDefinition {
  if (!isObject(json) || !isObject(json.group)) refuse('there must be an "id" and a "group"');
  const id = wholeNumber(json.id) ?? 0;
  if (id < 1 || id > 65534) refuse('"id" must be a number from 1 to 65534');
  const name = typeof json.group.name === "string" ? json.group.name.trim() : `model_${id}`;
  const { points, groups } = groupFrom(json.group, name, []);
  if (points[0]?.name !== "ID" || points[1]?.name !== "L") refuse("the first two points must be ID and L");
  const model = { id, name, points: points.slice(HEADER_POINTS), groups };
  checkLayout(model);
  return model;
}

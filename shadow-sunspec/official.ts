import type { GroupDefinition, ModelDefinition, PointDefinition } from "./definition.js";
import { UsageError } from "./error.js";
import { isObject } from "./patch.js";
import { type PointType, pointTypes } from "./point-types.js";

const NAME = /^[A-Za-z][\w-]{0,63}$/;
const MAX_DEPTH = 4;
/** The longest string that, at its widest, still fits in one shadow. */
const MAX_POINT_SIZE = 500;

function refuse(problem: string): never {
  const fix = "Correct it to the SunSpec Alliance's JSON model format";
  throw new UsageError("MODEL_INVALID", `in the model definition, ${problem}`, fix);
}

/** People quote numbers. */
function wholeNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && /^\s*-?\d+\s*$/.test(value) ? Number(value) : value;
  return Number.isInteger(number) ? Number(number) : undefined;
}

function named(list: unknown, where: string): (Record<string, unknown> & { name: string })[] {
  if (!Array.isArray(list ?? [])) refuse(`${where} must be a list`);
  const seen = new Set<string>();
  return ((list ?? []) as unknown[]).map((item, index) => {
    const name = isObject(item) && typeof item.name === "string" ? item.name.trim() : "";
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
  const { name, sf, units } = json;
  const type = String(json.type).trim() as PointType;
  if (!Object.hasOwn(pointTypes, type)) refuse(`${name} has the unknown type ${JSON.stringify(json.type)}`);
  const size = wholeNumber(json.size ?? pointTypes[type].size) ?? 0;
  if (size < 1 || size > MAX_POINT_SIZE || size !== (pointTypes[type].size ?? size))
    refuse(`${name} has a size that its type, ${type}, cannot have`);
  if (sf !== undefined && typeof sf !== "string" && wholeNumber(sf) === undefined)
    refuse(`the sf of ${name} must be a point's name or a whole number`);
  return {
    name,
    type,
    size,
    sf: wholeNumber(sf) ?? (typeof sf === "string" ? sf.trim() : undefined),
    units: typeof units === "string" ? units.trim() : undefined,
    writable: json.access === "RW" || undefined,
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
  const count = wholeNumber(json.count ?? 1) ?? String(json.count).trim();
  if (typeof count === "string" ? !above[0]?.some((point) => point.name === count) : count < 0)
    refuse(`the count of ${name}, ${count}, is neither a number nor one of the model's own points`);
  const groups = named(json.groups, `${name}.groups`).map((group) =>
    groupFrom(group, group.name, [...above, points]),
  );
  const repeating = above.length === 0 && groups.find((group) => group.count !== undefined);
  if (groups.some((group) => group.count === 0 && group !== repeating))
    refuse("only the first repeating group may have a count of 0");
  if (above.length > 0 && points.length + groups.length === 0) refuse(`the group ${name} is empty`);
  return { name, count: count === 1 ? undefined : count, points, groups };
}

/** Checks a definition in the SunSpec Alliance's JSON format, and keeps what the codec needs. */
export function fromOfficial(json: unknown): ModelDefinition {
  if (!isObject(json) || !isObject(json.group)) refuse('there must be an "id" and a "group"');
  const id = wholeNumber(json.id) ?? 0;
  if (id < 1 || id > 65534) refuse('"id" must be a number from 1 to 65534');
  const name = typeof json.group.name === "string" ? json.group.name.trim() : `model_${id}`;
  const { points, groups } = groupFrom(json.group, name, []);
  if (points[0]?.name !== "ID" || points[1]?.name !== "L") refuse("the first two points must be ID and L");
  return { id, name, points: points.slice(2), groups };
}

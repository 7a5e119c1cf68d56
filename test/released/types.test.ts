import { resolve } from "node:path";
import ts from "typescript";
import { describe, expect, it } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { releases } from "./releases.js";

/** Which way a value goes. A type that is exported by name may go either way, so it may only not lose anything. */
const [ACCEPTED, EITHER, RETURNED] = [-1, 0, 1];
const { TypeFlags, SymbolFlags } = ts;

/** The released declarations exist only in memory, but inside the project, so that they find its packages. */
function compile(files, roots) {
  const paths = { "aws-cdk-lib": [resolve("node_modules/aws-cdk-lib/core/index.d.ts")] };
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2023.d.ts"],
    types: [],
    paths,
  };
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.directoryExists = (path) => path.includes("/.released") || ts.sys.directoryExists(path);
  return ts.createProgram(roots, options, host);
}

/**
 * Where a program that compiled against `was` would not against `now`. Assignability cannot tell: it misses a
 * lost optional field, and refuses private members and a new member of a returned union.
 */
function breaks(checker, was, now, way, path, above = []) {
  if (was === now || above.some((pair) => pair[0] === was && pair[1] === now && pair[2] === way)) return [];
  const inner = (a, b, step, flip = 1) =>
    breaks(checker, a, b, way * flip, path + step, [...above, [was, now, way]]);
  const changed = () => [`${path} was ${checker.typeToString(was)}, is ${checker.typeToString(now)}`];

  if (was.isUnion() || now.isUnion()) {
    const [before, after] = [was, now].map((type) => (type.isUnion() ? type.types : [type]));
    const kind = (type) => (isObject(type) ? "object" : checker.getBaseTypeOfLiteralType(type));
    if (way === RETURNED && !after.every((one) => before.map(kind).includes(kind(one)))) return changed();
    return before.flatMap((one) => {
      if (way !== ACCEPTED && one.flags & (TypeFlags.Undefined | TypeFlags.Null)) return [];
      const tries = after
        .filter((other) => isObject(other) === isObject(one))
        .map((other) => inner(one, other, ""));
      const [closest] = tries.sort((a, b) => a.length - b.length);
      return closest?.length === 0 || (closest && isObject(one)) ? closest : changed();
    });
  }
  if (was.isTypeParameter() && now.isTypeParameter()) return [];
  // What waits for a type argument cannot be looked into.
  if (was.flags & TypeFlags.Instantiable) return was.flags === now.flags ? [] : changed();
  if (!isObject(was) || !isObject(now)) {
    const fits =
      way === RETURNED ? checker.isTypeAssignableTo(now, was) : checker.isTypeAssignableTo(was, now);
    return fits ? [] : changed();
  }
  if (was.target && was.target === now.target && was.objectFlags & ts.ObjectFlags.Reference) {
    const after = checker.getTypeArguments(now);
    return checker
      .getTypeArguments(was)
      .slice(0, was.target.typeParameters?.length)
      .flatMap((one, at) => inner(one, after[at], ""));
  }
  if (checker.isArrayType(was) && checker.isArrayType(now)) {
    const [from, to] = way === RETURNED ? [now, was] : [was, now];
    const [[a], [b]] = [was, now].map((type) => checker.getTypeArguments(type));
    return from.symbol.name === "ReadonlyArray" && to.symbol.name === "Array" ? changed() : inner(a, b, "");
  }

  const found = [];
  const optional = (property) => Boolean(property.flags & SymbolFlags.Optional);
  const [before, after] = [was, now].map(
    (type) =>
      new Map(
        checker
          .getPropertiesOfType(type)
          .filter(isPublic)
          .map((one) => [one.name, one]),
      ),
  );
  for (const [name, property] of before) {
    const other = after.get(name);
    if (!other) found.push(`${path}.${name} is gone`);
    else if (way === RETURNED && optional(other) && !optional(property))
      found.push(`${path}.${name} is now optional`);
    else if (isOwn(property) || isOwn(other) || other.valueDeclaration !== property.valueDeclaration)
      found.push(...inner(checker.getTypeOfSymbol(property), checker.getTypeOfSymbol(other), `.${name}`));
  }
  for (const [name, property] of way === ACCEPTED ? after : []) {
    if (!optional(property) && (!before.has(name) || optional(before.get(name))))
      found.push(`${path}.${name} is now required`);
  }
  for (const { keyType, type } of checker.getIndexInfosOfType(was)) {
    const other = checker.getIndexInfosOfType(now).find((info) => info.keyType === keyType);
    found.push(...(other ? inner(type, other.type, "[]") : changed()));
  }
  for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
    for (const call of checker.getSignaturesOfType(was, kind)) {
      const tries = checker.getSignaturesOfType(now, kind).map((other) => {
        // A callback is called by Sunbridge, so its parameters come out and its result goes in.
        const flip = way === EITHER ? 0 : -1;
        const needsMore = way !== ACCEPTED && other.minArgumentCount > call.minArgumentCount;
        if (needsMore || other.parameters.length < call.parameters.length) return changed();
        return [
          ...call.parameters.flatMap(({ name }, at) =>
            inner(
              call.getTypeParameterAtPosition(at),
              other.getTypeParameterAtPosition(at),
              `(${name})`,
              flip,
            ),
          ),
          ...(call.getReturnType().flags & TypeFlags.Void
            ? []
            : inner(call.getReturnType(), other.getReturnType(), "()")),
        ];
      });
      found.push(...(tries.sort((a, b) => a.length - b.length)[0] ?? changed()));
    }
  }
  return found;
}

const isObject = (type) => Boolean(type.flags & (TypeFlags.Object | TypeFlags.Intersection));
const isOwn = ({ declarations: [first] = [] }) => !first?.getSourceFile().fileName.includes("/node_modules/");
const isPublic = ({ name, valueDeclaration }) =>
  !/^(#|prototype$)/.test(name) &&
  !(valueDeclaration && ts.getCombinedModifierFlags(valueDeclaration) & ts.ModifierFlags.Private);

describe.each(releases)("the declarations of $version", ({ read }) => {
  it("can be replaced by today's", () => {
    const { entries, ...texts } = read("types");
    const files = new Map(Object.entries(texts).map(([path, text]) => [resolve(".released", path), text]));
    const pairs = Object.entries(entries).map(([subpath, path]) => [
      subpath,
      resolve(".released", path),
      resolve(manifest.exports[subpath].types),
    ]);
    const program = compile(
      files,
      pairs.flatMap(([, ...roots]) => roots),
    );
    const checker = program.getTypeChecker();
    const exportsOf = (path) => {
      const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)));
      return new Map(
        symbols.map((one) => [one.name, one.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(one) : one]),
      );
    };

    const found = pairs.flatMap(([subpath, released, current]) =>
      [...exportsOf(released)].flatMap(([name, was]) => {
        const [now, path] = [exportsOf(current).get(name), `${subpath} ${name}`];
        if (checker.isUnknownSymbol(was)) return `${path} is not in the recording`;
        return [
          [SymbolFlags.Value, checker.getTypeOfSymbol, RETURNED],
          [SymbolFlags.Type, checker.getDeclaredTypeOfSymbol, EITHER],
        ].flatMap(([meaning, typeOf, way]) => {
          if (!(was.flags & meaning)) return [];
          return now?.flags & meaning
            ? breaks(checker, typeOf(was), typeOf(now), way, path)
            : `${path} is gone`;
        });
      }),
    );
    expect(found).toEqual([]);
  });
});

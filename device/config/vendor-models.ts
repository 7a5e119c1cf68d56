import { UsageError } from "../../common/error.js";
import { type Catalogue, catalogueWith } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { ModelDefinition } from "../../shadow-sunspec/catalogue/definition.js";
import { fromOfficial } from "../../shadow-sunspec/catalogue/official.js";
import { readJsonFile } from "../host/text-file.js";

const MAX_MODEL_BYTES = 1024 * 1024;
/** Points, groups and symbols. Each point is checked against the others. */
const MAX_MODEL_OBJECTS = 5000;

function loadModel(path: string): ModelDefinition {
  const json = readJsonFile(path, "model definition", MAX_MODEL_BYTES, MAX_MODEL_OBJECTS);
  try {
    return fromOfficial(json);
  } catch (cause) {
    if (!(cause instanceof UsageError)) throw cause;
    throw new UsageError(cause.code, `${path}: ${cause.problem}`, cause.fix, { cause });
  }
}

/** The standard catalogue, and the models in these files of the SunSpec Alliance's JSON format. */
export function loadCatalogue(paths: string[]): Catalogue {
  const pathsById = new Map<number, string>();
  const models = [...new Set(paths)].map((path) => {
    const model = loadModel(path);
    const other = pathsById.get(model.id);
    if (other)
      throw new UsageError("MODEL_INVALID", `${other} and ${path} both define model ${model.id}`, "Keep one");
    pathsById.set(model.id, path);
    return model;
  });
  return catalogueWith(models);
}

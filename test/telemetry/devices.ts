/** Small devices for the mapping tests. */
import { standardCatalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { decodeRegisters } from "../../shadow-sunspec/codec/codec.js";
import { derive } from "../../telemetry/memory/follow-poll.js";
import { emptyMemory } from "../../telemetry/memory/memory.js";
import { toDerData } from "../../telemetry/sourceful/from-reading.js";
import { corpusJson } from "../support/corpus.js";

export const TS = 1755701251122;

/** Each model is `[id, points, ...repeats]`, raw. Scale factors are 0 unless they stand among the points. */
export function device(...chain) {
  const reading = { ts: TS, readMs: 42, models: {}, sf: {} };
  chain.forEach(([id, points, ...repeats], key) => {
    if (!points) return (reading.models[key] = { id });
    const factors = standardCatalogue(id).points.filter(({ type }) => type === "sunssf");
    reading.sf[key] = Object.fromEntries(factors.map(({ name }) => [name, points[name] ?? 0]));
    const fixed = Object.fromEntries(Object.entries(points).filter(([name]) => !name.endsWith("_SF")));
    reading.models[key] = { id, fixed, ...(repeats.length > 0 && { repeating: { ...repeats } }) };
  });
  return reading;
}

export const common = (Mn, Md = "Test") => [1, { Mn, Md }];

export const battery = (points, make = "Acme") => device(common(make), [802, points]);

export const dump = (name) => ({
  ...decodeRegisters(corpusJson("devices/dumps", name).blocks[0].registers),
  ts: TS,
  readMs: 42,
});

/** Each DER's measurements alone. */
export const values = (reading, derived?) =>
  Object.fromEntries(
    Object.entries(toDerData({ ...reading, ...(derived && { derived }) })).map(
      ([name, { type, make, timestamp, read_time_ms, ...rest }]) => [name, rest],
    ),
  );

/** Polls as the agent does, with memory and `derived` passing through JSON as they do on disk and in a shadow. */
export function agent(settings = {}, memory = emptyMemory) {
  const state = {
    memory,
    derived: undefined,
    warnings: {},
    poll(reading, { times = 1, ms = 1000, gap = false, detail = undefined } = {}) {
      for (let poll = 0; poll < times; poll++) {
        const result = derive(state.memory, reading, { settings, elapsedMs: gap ? undefined : ms, detail });
        Object.assign(state, JSON.parse(JSON.stringify(result)));
      }
      return values(reading, state.derived);
    },
  };
  return state;
}

import { chooseDrive, keysToChoose } from "../../../../../device/control/dispatch/drive/choose.js";
import { standardCatalogue } from "../../../../../shadow-sunspec/catalogue/catalogue.js";
import { placePoints } from "../../../../../shadow-sunspec/catalogue/layout.js";
import { common, device } from "../../../../telemetry/devices.js";

export const CONFIG = { dispatch: { maxChargeW: 9000, maxDischargeW: 9000 }, writeInLocalMode: false };

export const pack = (points = {}) => [802, { WHRtg: 10_000, SoC: 50, W: 0, State: 3, Evt1: 0, ...points }];
export const capacity = (points = {}) => [702, { WMaxRtg: 5000, ...points }];
export const controls = (points = {}) => [
  704,
  { WSetEna: 0, WSetMod: 0, WSet: 0, WSetPct: 0, WSetEnaRvrt: 1, WSetRvrtTms: 0, ...points },
];
export const storage = (points = {}) => [
  124,
  { WChaMax: 5000, StorCtl_Mod: 0, InWRte: 100, OutWRte: 100, ChaGriSet: 0, InOutWRte_RvrtTms: 0, ...points },
];

/** Models as in `device`, after a model 1 unless they bring one. */
export function readingOf(...chain) {
  const document = device(...(chain[0][0] === 1 ? chain : [common("Acme"), ...chain]));
  const models = Object.values(document.models).map(({ id }) => ({
    id,
    slots: placePoints(standardCatalogue(id), 0, () => 0),
  }));
  return { map: { id: "map", models }, document };
}

export const only = ({ models, sf }, keys) => ({
  models: Object.fromEntries(keys.map((key) => [key, models[key]])),
  sf,
});

/** As in the agent, only the models that it asks for are read. */
export const driveOf = ({ map, document }, config = {}) =>
  chooseDrive({ map, document: only(document, keysToChoose(map)) }, { ...CONFIG, ...config });

/** Makes the writes, and lists them. */
export const apply = ({ document }, steps, afterEach = () => {}) =>
  steps.map(({ key, slot, value }) => {
    document.models[key].fixed[slot.name] = value;
    afterEach(slot.name);
    return `${slot.name}=${value}`;
  });

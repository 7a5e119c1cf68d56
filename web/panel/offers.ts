/** The commands that the dashboard offers. The agent's `writable` decides which of them it carries out. */
import type { CommandRequest } from "../../protocol/api.js";
import { asNumber, type NamedModels, pointsOf } from "./models.js";

export interface Order extends CommandRequest {
  /** What it does, as an imperative. */
  label: string;
  consequence: string;
}

/** A percentage that the device holds. */
export interface Setting {
  label: string;
  point: string;
  consequence: string;
  now: number;
}

const ACTIONS: Order[] = [
  {
    label: "Connect",
    point: "802.SetOp",
    value: "CONNECT",
    consequence:
      "The battery closes its contactors and energises its terminals. Make sure that nobody is working on it.",
  },
  {
    label: "Disconnect",
    point: "802.SetOp",
    value: "DISCONNECT",
    consequence:
      "The battery opens its contactors. Whatever depends on it loses its supply, which may include this link.",
  },
  {
    label: "Reset alarms",
    point: "802.AlmRst",
    value: 1,
    consequence: "The battery drops the latched alarms whose cause has gone.",
  },
];

const FLOOR = {
  label: "Minimum reserve",
  consequence: "The battery stops discharging at this state of charge.",
};
const CEILING = {
  label: "Maximum reserve",
  consequence: "The battery stops charging at this state of charge.",
};
const SETTINGS = [
  { ...FLOOR, id: 802, name: "SoCRsvMin" },
  { ...CEILING, id: 802, name: "SocRsvMax" },
  { ...FLOOR, id: 124, name: "MinRsvPct" },
];

export const actionsFor = (models: NamedModels): Order[] => (pointsOf(models, 802) ? ACTIONS : []);

export const settingsFor = (models: NamedModels): Setting[] =>
  SETTINGS.flatMap(({ id, name, ...setting }) => {
    const now = asNumber(pointsOf(models, id)?.[name]);
    return now === undefined ? [] : [{ ...setting, point: `${id}.${name}`, now }];
  });

export const orderFor = ({ label, point, consequence }: Setting, value: number): Order => ({
  label: `Set the ${label.toLowerCase()} to ${value} %`,
  point,
  value,
  consequence,
});

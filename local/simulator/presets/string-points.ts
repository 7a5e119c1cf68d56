/** Shows one string in its repeat of 803, its 804 and its 805s. */
import type { MappedModel } from "../mapped-model.js";
import type { Cell } from "./cells.js";
import type { PackString } from "./pack.js";
import { combine, sum, summarise, type Summary, summaryWriter } from "./summary.js";

export interface Readings {
  volts: number;
  balancing: number;
  cellVolts: Summary;
  /** Of cells in a module; of modules in a string. */
  celsius: Summary;
}

function moduleWriter(
  module: MappedModel,
  string: MappedModel | undefined,
  index: number,
): (cells: Cell[], percent: number) => Readings {
  const [cellV, cellTmp, cellSt] = [
    module.writer("CellV"),
    module.writer("CellTmp"),
    module.writer("CellSt"),
  ];
  const ownVolts = summaryWriter(module, "CellV", ["Cell"]);
  const ownCelsius = summaryWriter(module, "CellTmp", ["Cell"]);
  const listedVolts = summaryWriter(string, "ModCellV", ["Cell"]);
  const listedCelsius = summaryWriter(string, "ModCellTmp", ["Cell"]);
  return (cells, percent) => {
    let balancing = 0;
    cells.forEach((cell, at) => {
      cellV(cell.volts, at);
      cellTmp(cell.celsius, at);
      cellSt(Number(cell.balancing), at);
      if (cell.balancing) balancing++;
    });
    const cellVolts = summarise(cells.map((cell) => cell.volts));
    const celsius = summarise(cells.map((cell) => cell.celsius));
    const volts = cellVolts.mean * cells.length;
    module.put({ SoC: percent, DoD: 100 - percent, V: volts, NCellBal: balancing });
    ownVolts(cellVolts);
    ownCelsius(celsius);
    string?.put({ ModSoC: percent }, index);
    listedVolts(cellVolts, index);
    listedCelsius(celsius, index);
    return { volts, balancing, cellVolts, celsius };
  };
}

export function stringWriter(
  bank: MappedModel,
  index: number,
  own: MappedModel | undefined,
  modules: MappedModel[],
): (string: PackString, sign: number) => Readings {
  const moduleWriters = modules.map((module, at) => moduleWriter(module, own, at));
  const ownVolts = summaryWriter(own, "CellV", ["Mod"]);
  const ownCelsius = summaryWriter(own, "ModTmp", ["Mod"]);
  const listedVolts = summaryWriter(bank, "StrCellV", ["Mod"]);
  const listedCelsius = summaryWriter(bank, "StrModTmp", ["Mod"]);
  return (string, sign) => {
    const [percent, amps] = [string.charge * 100, string.amps * sign];
    const readings = moduleWriters.map((write, at) => write(string.modules[at] ?? [], percent));
    const volts = sum(readings.map((module) => module.volts));
    const balancing = sum(readings.map((module) => module.balancing));
    const cellVolts = combine(readings.map((module) => module.cellVolts));
    const celsius = summarise(readings.map((module) => module.celsius.mean));
    own?.put({ SoC: percent, DoD: 100 - percent, A: amps, V: volts, NCellBal: balancing });
    ownVolts(cellVolts);
    ownCelsius(celsius);
    bank.put({ StrSoC: percent, StrA: amps }, index);
    listedVolts(cellVolts, index);
    listedCelsius(celsius, index);
    return { volts, balancing, cellVolts, celsius };
  };
}

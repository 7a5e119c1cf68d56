/** Reads a whole map into a dump. */
import type { Slot } from "../../../shadow-sunspec/catalogue/layout.js";
import { MARKER } from "../../../shadow-sunspec/codec/codec.js";
import type { Block, Dump } from "../modbus/dump.js";
import type { Fetcher } from "./read/fetcher.js";
import type { RegisterImage } from "./read/image.js";
import type { Survey } from "./read/survey.js";
import { wishFor } from "./read/wish.js";
import { bodyOf, COMMON_MODEL } from "./scan/chain.js";
import type { MappedModel } from "./scan/map.js";
import { blankImage } from "./scan/scanner.js";

const SERIAL_NAME = /(SN|Serial|SerNum)/;
const ADDRESS_TYPES = ["eui48", "ipaddr", "ipv6addr"];
/** Shorter text would turn up among measurements by chance. */
export const MIN_SEARCHED_BYTES = 6;

/** Serial numbers, and the network models' addresses, names and passwords. */
export const isPrivate = (id: number, { point }: Slot): boolean =>
  ADDRESS_TYPES.includes(point.type) ||
  (point.type === "string" && (SERIAL_NAME.test(point.name) || (id >= 10 && id <= 19)));

/** Gives a slot to every register that has none, so that it is read too. */
function withEveryRegister({ sources, ...shown }: MappedModel): MappedModel {
  const model = sources?.[0] ?? shown;
  if (model.isHidden) return model;
  const slots = [...model.slots];
  const covered = new Uint8Array(model.length);
  for (const { offset, point } of model.slots) covered.fill(1, offset, offset + point.size);
  covered.forEach((isCovered, offset) => {
    const name = `register ${offset}`;
    if (!isCovered) slots.push({ name, offset, point: { name, type: "raw16", size: 1 } });
  });
  return { ...model, slots };
}

const toBytes = (registers: Uint16Array): Buffer => Buffer.from(registers.slice().buffer).swap16();

function blankPrivate(models: MappedModel[], image: RegisterImage): void {
  const serials: Buffer[] = [];
  for (const model of models) {
    for (const slot of model.slots.filter((slot) => isPrivate(model.id, slot))) {
      const registers = image.body(model).subarray(slot.offset, slot.offset + slot.point.size);
      const [text = ""] = toBytes(registers).toString("latin1").split("\0");
      if (model.id === COMMON_MODEL) serials.push(Buffer.from(text.trim(), "latin1"));
      registers.fill(0);
    }
  }
  // Makers repeat the serial number in other points and in their own models.
  for (const body of models.map((model) => image.body(model))) {
    const bytes = toBytes(body);
    for (const serial of serials.filter(({ length }) => length >= MIN_SEARCHED_BYTES))
      for (let at = bytes.indexOf(serial); at >= 0; at = bytes.indexOf(serial, at + serial.length))
        bytes.fill("0", at, at + serial.length);
    body.forEach((_, at) => (body[at] = bytes.readUInt16BE(at * 2)));
  }
}

/** A model that the device refuses is saved as its header alone, so a replay refuses it too. */
export async function capture(
  fetcher: Fetcher,
  { chain, map }: Survey,
  { keepSerials }: { keepSerials: boolean },
): Promise<Dump> {
  const image = blankImage(chain);
  await fetcher.fetch(
    wishFor(map.models.map(withEveryRegister), ({ slots }) => slots),
    image,
    "background",
  );
  if (!keepSerials) blankPrivate(map.models, image);

  const pieces = map.models.flatMap((model): Block[] => [
    { address: model.address, registers: model.isHidden ? [model.id] : [model.id, model.length] },
    {
      address: bodyOf(model),
      registers:
        model.isHidden || fetcher.lessons.unreadable.has(model.address) ? [] : [...image.body(model)],
    },
  ]);
  const blocks: Block[] = [{ address: chain.base, registers: [...MARKER] }];
  for (const { address, registers } of [...pieces, chain.end]) {
    const last = blocks.at(-1);
    if (last && last.address + last.registers.length === address)
      last.registers = last.registers.concat(registers);
    else if (registers.length > 0) blocks.push({ address, registers });
  }
  return { unitId: fetcher.unit.source.unit, blocks };
}

/** Turns what a profile has read into a dump's blocks. */
import type { Block } from "../modbus/dump.js";
import { INPUT_REGISTERS } from "../modbus/link.js";
import { isPrivate, MIN_SEARCHED_BYTES } from "../sunspec/capture.js";
import type { Span } from "../sunspec/read/plan.js";
import type { Condition, Profile } from "./schema.js";
import type { PlacedModel } from "./survey.js";
import { holds, type Image, inside, type Place, spansOf, topOf } from "./values.js";

const ZERO = "0".charCodeAt(0);
const TEXT = /[\x20-\x7e]{8,}/g;

const addressesOf = (spans: Span[]): number[] =>
  spans.flatMap(({ start, end }) => Array.from({ length: end - start }, (_, at) => start + at));

/** Bytes are numbered from the high one of address 0. */
const bytesOf = (spans: Span[]): number[] => addressesOf(spans).flatMap((at) => [2 * at, 2 * at + 1]);
const shiftOf = (byte: number): number => (byte % 2 === 0 ? 8 : 0);
const byteAt = (image: Image, byte: number): number => ((image.get(byte >> 1) ?? 0) >> shiftOf(byte)) & 0xff;
const textAt = (image: Image, bytes: number[]): string =>
  Buffer.from(bytes.map((byte) => byteAt(image, byte))).toString("latin1");

/** The registers that these blocks do not already hold, with them, in address order. */
export function withRegisters(blocks: Block[], image: Image): Block[] {
  const isHeld = (at: number): boolean =>
    blocks.some(({ address, registers }) => at >= address && at < address + registers.length);
  const added: Block[] = [];
  for (const [address, value] of [...image].filter(([at]) => !isHeld(at)).sort(([a], [b]) => a - b)) {
    const last = added.at(-1);
    if (last && last.address + last.registers.length === address && address !== INPUT_REGISTERS)
      last.registers.push(value);
    else added.push({ address, registers: [value] });
  }
  return [...blocks, ...added].sort((a, b) => a.address - b.address);
}

/** Each condition that tells the device, its variant or its models, under each address that it reads. */
function conditionsByAddress(profile: Profile): Map<number, [Condition, Place][]> {
  const { identify = [], variants = [], models } = profile;
  const top = topOf(profile);
  const found = new Map<number, [Condition, Place][]>();
  function add(conditions: Condition[], place: Place): void {
    for (const condition of conditions)
      for (const at of addressesOf(spansOf(condition, place)))
        found.set(at, [...(found.get(at) ?? []), [condition, place]]);
  }
  add([...identify, ...variants.flatMap(({ when }) => when)], top);
  for (const { count = 1, stride, shift, when = [], valid = [] } of [
    ...models,
    ...variants.flatMap((variant) => variant.models),
  ])
    for (let index = 0; index < count; index++) add([...when, ...valid], inside(top, index, stride, shift));
  return found;
}

/** The bytes of serial numbers, of their copies, and of any text that no point shows. */
function privateBytes(models: PlacedModel[], image: Image): { texts: number[]; numbers: number[] } {
  const points = models.flatMap((model) =>
    model.layout.slots.map((slot) => ({ model, slot, isHidden: isPrivate(model.layout.id, slot) })),
  );
  const shown = new Set(
    points.flatMap(({ model, slot, isHidden }) => (isHidden ? [] : addressesOf(model.spans([slot])))),
  );
  const hidden = points.flatMap(({ model, slot, isHidden }) => (isHidden && model.registerOf(slot)) || []);
  const serials = hidden.filter(({ isText }) => isText).map(({ spans }) => bytesOf(spans));
  const searched = serials
    .map((bytes) =>
      textAt(image, bytes)
        .replace(/[\0\xff].*/s, "")
        .trim(),
    )
    .filter(({ length }) => length >= MIN_SEARCHED_BYTES);

  const texts = serials.flat();
  for (const { address, registers } of withRegisters([], image)) {
    const bytes = bytesOf([{ start: address, end: address + registers.length }]);
    const text = textAt(image, bytes);
    for (const serial of searched)
      for (let at = text.indexOf(serial); at >= 0; at = text.indexOf(serial, at + 1))
        texts.push(...bytes.slice(at, at + serial.length));
    for (const { index, 0: run } of text.matchAll(TEXT))
      for (const byte of bytes.slice(index, index + run.length)) if (!shown.has(byte >> 1)) texts.push(byte);
  }
  return { texts, numbers: hidden.flatMap(({ isText, spans }) => (isText ? [] : bytesOf(spans))) };
}

/** A byte stays only where a condition would turn without it, or the replay would be another device. */
export function blanked(read: Image, models: PlacedModel[], profile: Profile): Image {
  const image = new Map(read);
  const conditions = conditionsByAddress(profile);
  function replace(byte: number, value: number): boolean {
    const address = byte >> 1;
    const word = image.get(address);
    if (word === undefined) return true;
    image.set(address, (word & ~(0xff << shiftOf(byte))) | (value << shiftOf(byte)));
    const isSame = (conditions.get(address) ?? []).every(
      ([condition, place]) => holds([condition], place, image) === holds([condition], place, read),
    );
    if (!isSame) image.set(address, word);
    return isSame;
  }
  const { texts, numbers } = privateBytes(models, read);
  for (const byte of texts) if (![0, 0x20, 0xff].includes(byteAt(read, byte))) replace(byte, ZERO);
  for (const byte of numbers) if (!replace(byte, 0)) replace(byte, 1);
  return image;
}

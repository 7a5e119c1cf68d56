import type { DeviceAddress } from "../../protocol/address.js";
import type { WaitingCommand } from "../../protocol/api.js";
import { desiredWith, keyOf, nameOf } from "../../protocol/commands.js";
import { DISPATCH_KEY, type DispatchOrder } from "../../protocol/dispatch/schedule.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { sunspecShadow } from "../../protocol/names.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { resolvePoint } from "../../shadow-sunspec/values/point-name.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { mayBeDispatched, orderIn, updateFor } from "../dispatch/order.js";
import { commandsIn, type Desired } from "./desired.js";
import type { DeviceReader } from "./reader.js";

const inMs = (seconds: number | undefined): number | undefined => seconds && Math.round(seconds * 1000);

const commandsOf = ({ state, metadata }: Shadow): Desired[] => commandsIn(state?.desired, metadata?.desired);

const waitingOrder = ({ id = "", issuer, givenAt, slots, flaw }: DispatchOrder): WaitingCommand => ({
  point: DISPATCH_KEY,
  raw: id,
  issuer,
  givenAt: inMs(givenAt),
  expiresAt: slots.at(-1)?.until,
  slots: flaw ? undefined : slots,
});

/** The commands in a device's head that its agent has not answered. */
export class Waiting {
  constructor(
    private readonly shadows: Shadows,
    private readonly reader: DeviceReader,
    private readonly catalogue?: Catalogue,
  ) {}

  async list(address: DeviceAddress): Promise<WaitingCommand[]> {
    const head = await this.reader.existingHead(address);
    return this.described(address, commandsOf(head), orderIn(head));
  }

  async withdraw(address: DeviceAddress, point?: string): Promise<WaitingCommand[]> {
    const head = await this.reader.existingHead(address);
    const all = commandsOf(head);
    const order = point === undefined || point === DISPATCH_KEY ? orderIn(head) : undefined;
    const chosen = point === undefined ? all : await this.forPoint(address, all, point);
    const [one] = chosen;
    if (!one && !order) return [];
    const named = one
      ? desiredWith(one, null, { terms: one.id === undefined ? undefined : null })
      : { [DISPATCH_KEY]: null };
    await this.shadows.desire(
      address.thing,
      sunspecShadow(address.device),
      point === undefined ? null : named,
    );
    return this.described(address, chosen, order);
  }

  /** By the name that `list` gives, which the device may no longer have, or by any that `set` takes. */
  private async forPoint(address: DeviceAddress, all: Desired[], point: string): Promise<Desired[]> {
    if (all.length === 0 || point === DISPATCH_KEY) return [];
    const models = await this.reader.modelsOf(address);
    const [listed, rival] = all.filter((command) => nameOf(command, command.modelId, models) === point);
    if (listed && !rival) return [listed];
    const key = keyOf(resolvePoint({ models }, point, this.catalogue));
    return all.filter((command) => keyOf(command) === key);
  }

  /** Oldest first. */
  private async described(
    address: DeviceAddress,
    commands: Desired[],
    order?: DispatchOrder,
  ): Promise<WaitingCommand[]> {
    const models = commands.length > 0 ? await this.reader.modelsOf(address) : {};
    const points = commands.map((command) => ({
      point: nameOf(command, command.modelId, models),
      raw: command.raw,
      issuer: command.issuer,
      givenAt: inMs(command.givenAt),
      expiresAt: inMs(command.until),
    }));
    return [...points, ...(order ? [waitingOrder(order)] : [])].sort(
      (a, b) => (a.givenAt ?? 0) - (b.givenAt ?? 0),
    );
  }
}

/** Withdraws every command that waits for one of the thing's devices, and releases each that may be dispatched. */
export async function withdrawAll(shadows: Shadows, thing: string): Promise<void> {
  for (const name of await shadows.names(thing)) {
    const head = parseHeadName(name) && (await shadows.get(thing, name));
    const waiting = head?.state?.desired;
    if (mayBeDispatched(head)) {
      const { desired, token } = updateFor({ slots: [], issuer: "handover" }, shadows.clock.now());
      const cleared = Object.fromEntries(Object.keys(waiting ?? {}).map((key) => [key, null]));
      await shadows.desire(thing, name, { ...cleared, ...desired }, undefined, token);
    } else if (waiting) await shadows.desire(thing, name, null);
  }
}

import type { DeviceAddress } from "../../protocol/address.js";
import type { WaitingCommand } from "../../protocol/api.js";
import { desiredWith, keyOf, nameOf } from "../../protocol/commands.js";
import { parseHeadName } from "../../protocol/head-name.js";
import { sunspecShadow } from "../../protocol/names.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import { resolvePoint } from "../../shadow-sunspec/values/point-name.js";
import type { Shadows } from "../aws/shadows.js";
import { commandsIn, type Desired } from "./desired.js";
import type { DeviceReader } from "./reader.js";

const inMs = (seconds: number | undefined): number | undefined => seconds && Math.round(seconds * 1000);

/** The commands in a device's head that its agent has not answered. */
export class Waiting {
  constructor(
    private readonly shadows: Shadows,
    private readonly reader: DeviceReader,
    private readonly catalogue?: Catalogue,
  ) {}

  async list(address: DeviceAddress): Promise<WaitingCommand[]> {
    return this.described(address, await this.commands(address));
  }

  async withdraw(address: DeviceAddress, point?: string): Promise<WaitingCommand[]> {
    const all = await this.commands(address);
    const chosen = point === undefined ? all : await this.forPoint(address, all, point);
    const [one] = chosen;
    if (!one) return [];
    const terms = one.id === undefined ? undefined : null;
    const desired = point === undefined ? null : desiredWith(one, null, { terms });
    await this.shadows.desire(address.thing, sunspecShadow(address.device), desired);
    return this.described(address, chosen);
  }

  /** Oldest first. */
  private async commands(address: DeviceAddress): Promise<Desired[]> {
    const { state, metadata } = await this.reader.existingHead(address);
    return commandsIn(state?.desired, metadata?.desired).sort((a, b) => (a.givenAt ?? 0) - (b.givenAt ?? 0));
  }

  /** By the name that `list` gives, which the device may no longer have, or by any that `set` takes. */
  private async forPoint(address: DeviceAddress, all: Desired[], point: string): Promise<Desired[]> {
    if (all.length === 0) return [];
    const models = await this.reader.modelsOf(address);
    const [listed, rival] = all.filter((command) => nameOf(command, command.modelId, models) === point);
    if (listed && !rival) return [listed];
    const key = keyOf(resolvePoint({ models }, point, this.catalogue));
    return all.filter((command) => keyOf(command) === key);
  }

  private async described(address: DeviceAddress, commands: Desired[]): Promise<WaitingCommand[]> {
    const models = commands.length > 0 ? await this.reader.modelsOf(address) : {};
    return commands.map((command) => ({
      point: nameOf(command, command.modelId, models),
      raw: command.raw,
      issuer: command.issuer,
      givenAt: inMs(command.givenAt),
      expiresAt: inMs(command.until),
    }));
  }
}

/** Withdraws every command that waits for one of the thing's devices. */
export async function withdrawAll(shadows: Shadows, thing: string): Promise<void> {
  for (const name of await shadows.names(thing)) {
    if (parseHeadName(name) && (await shadows.get(thing, name))?.state?.desired)
      await shadows.desire(thing, name, null);
  }
}

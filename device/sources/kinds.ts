import { Buses } from "./modbus/buses.js";
import { p1 } from "./p1/kind.js";
import type { DocumentSource, SourceKind, SourceOptions } from "./source.js";
import { sunspec } from "./sunspec/kind.js";

/** Each kind of source is a folder here, and an entry in this list. The first that claims an address has it. */
export const KINDS: SourceKind[] = [sunspec, p1];

/** What no kind claims goes to SunSpec's, whose refusal lists the forms. */
export const kindOf = (address: string): SourceKind => KINDS.find(({ claims }) => claims(address)) ?? sunspec;

/** The open sources of one agent or command. Those on one Modbus line share its connection. */
export class Sources {
  readonly buses = new Buses();
  private readonly opened = new Map<DocumentSource, Buses>();

  async open(address: string, options: SourceOptions): Promise<DocumentSource> {
    const buses = this.buses.share();
    const source = await kindOf(address).open(address, buses, options);
    this.opened.set(source, buses);
    return source;
  }

  /** Closes one, and its line unless another is on it. */
  async release(source: DocumentSource): Promise<void> {
    const buses = this.opened.get(source);
    this.opened.delete(source);
    await Promise.all([buses?.leave(), source.close?.()]);
  }

  async close(): Promise<void> {
    const opened = [...this.opened.keys()];
    await Promise.all([this.buses.close(), ...opened.map(async (source) => source.close?.())]);
  }
}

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
  private readonly opened: DocumentSource[] = [];

  async open(address: string, options: SourceOptions): Promise<DocumentSource> {
    const source = await kindOf(address).open(address, this.buses, options);
    this.opened.push(source);
    return source;
  }

  async close(): Promise<void> {
    await Promise.all([this.buses.close(), ...this.opened.map(async (source) => source.close?.())]);
  }
}

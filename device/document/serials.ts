import type { Models, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { identify, MODULE_MODEL, recognise } from "../../telemetry/memory/identity.js";
import type { DeviceMap, DocumentSource, Reading } from "../sources/source.js";

export interface NamedReading extends Reading {
  /** Models with serial numbers, read because the hardware may have changed. */
  serials?: SunSpecDocument;
}

/** Reads serial numbers when there is cause to. At every poll, it would double a battery's requests. */
export class Serials {
  /** Whether a reading contradicts what is remembered. */
  isSurprising: (document: SunSpecDocument) => boolean = () => false;
  private map?: DeviceMap;
  /** Each model 1, if a swap has been found that the source will not know of until its next scan. */
  private commons?: Models;

  constructor(private readonly source: DocumentSource) {}

  async name(reading: Reading, followsFailure: boolean): Promise<NamedReading> {
    const { map, document } = reading;
    const isNewMap = map !== this.map;
    if (isNewMap) this.commons = undefined;
    this.map = map;
    // The source has just checked each model 1 then, but shows only the serial numbers that fit in the head.
    const isChecked = isNewMap || followsFailure;
    const isDue = isChecked || this.isSurprising(this.withCommons(document));
    const wantsCommon = (key: number): boolean =>
      map.plan[0][key]?.fixed.includes("SN") ? !isChecked || !!this.commons : isChecked;
    const serials = isDue ? await this.read(map, wantsCommon) : undefined;
    if (serials) {
      const commons = Object.fromEntries(Object.entries(serials.models).filter(([, { id }]) => id === 1));
      const fresh = identify({ models: { ...document.models, ...commons } });
      this.commons = recognise(identify(document), fresh).swap && commons;
    }
    return { map, document: this.withCommons(document), serials };
  }

  private withCommons(document: Reading["document"]): Reading["document"] {
    return this.commons ? { ...document, models: { ...document.models, ...this.commons } } : document;
  }

  /** Of the modules, the first and the last are enough to tell another battery from a repair. */
  private async read(
    map: DeviceMap,
    wantsCommon: (key: number) => boolean,
  ): Promise<SunSpecDocument | undefined> {
    const ids = map.models.map(({ id }) => id);
    const modules = [ids.indexOf(MODULE_MODEL), ids.lastIndexOf(MODULE_MODEL)];
    const keys = ids.flatMap((id, key) =>
      modules.includes(key) || (id === 1 && wantsCommon(key)) ? String(key) : [],
    );
    if (keys.length === 0) return undefined;
    // A module that does not answer must not cost the reading. The next full read tries it again.
    const named = await this.source.readModels(keys, "poll").catch(() => undefined);
    return named?.map === map ? named.document : undefined;
  }
}

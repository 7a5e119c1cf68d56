import type { Catalogue } from "../../../../shadow-sunspec/catalogue/catalogue.js";
import { MARKER } from "../../../../shadow-sunspec/codec/codec.js";
import type { Points } from "../../../../shadow-sunspec/document.js";
import { hidesSerial } from "../../../../telemetry/memory/identity.js";
import type { Priority } from "../../modbus/queue.js";
import { mapChanged, probeOf } from "../probe.js";
import type { Fetcher } from "../read/fetcher.js";
import { RegisterImage } from "../read/image.js";
import { Survey } from "../read/survey.js";
import { BaseFinder } from "./base.js";
import { type Chain, COMMON_MODEL, HEADER_SIZE, walkChain } from "./chain.js";
import { layOut } from "./lay-out.js";
import { fingerprint, toMap } from "./map.js";

export const blankImage = ({ base, end }: Chain): RegisterImage =>
  new RegisterImage(base, new Uint16Array(end.address + HEADER_SIZE - base));

/** Scans one unit, as often as its map may have changed. */
export class Scanner {
  readonly #bases: BaseFinder;
  #headers?: string;
  /** Each model 1, as it went into the last fingerprint. */
  #commons: Points[] = [];

  constructor(
    private readonly fetcher: Fetcher,
    private readonly catalogue: Catalogue,
    private readonly onModel?: (count: number) => void,
  ) {
    this.#bases = new BaseFinder(fetcher.unit);
  }

  async scan(priority: Priority, previous?: Survey): Promise<Survey> {
    const { fetcher, catalogue, onModel } = this;
    const { unit, lessons } = fetcher;
    const probe = probeOf(unit, priority);
    const base = await this.#bases.find(probe);
    unit.landmark = base + MARKER.length;
    const chain = await walkChain(base, { unit, probe, catalogue, onModel });

    const headers = JSON.stringify(chain.headers);
    if (headers !== this.#headers) lessons.forgetAddresses();
    this.#headers = headers;
    for (const { address, isHidden } of chain.headers) if (isHidden) lessons.learn({ kind: "wall", address });
    const { era } = lessons;
    const earlier = headers === JSON.stringify(previous?.chain.headers) ? previous?.map : undefined;
    const image = blankImage(chain);
    const { models, counts, commons } = await layOut(chain, {
      fetcher,
      catalogue,
      priority,
      image,
      earlier: earlier?.models,
    });
    if (era !== lessons.era) throw mapChanged(unit);
    const isNameless = models.some(
      ({ id, address }) => id === COMMON_MODEL && lessons.unreadable.has(address),
    );
    const before = earlier ? this.#commons : [];
    this.#commons =
      isNameless && earlier
        ? before
        : commons.map((common, at) => (hidesSerial(common, before[at]) ? { ...before[at] } : common));
    const id = fingerprint(chain, this.#commons);
    const map = toMap({ id, chain, models }, catalogue, earlier);
    const survey = new Survey(fetcher, chain, map, counts, image);
    await survey.readStatics(priority);
    return survey;
  }
}

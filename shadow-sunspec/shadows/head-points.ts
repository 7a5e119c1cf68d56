/** Which models belong in the head, and which of their points it keeps when not all fit: those that telemetry uses. */
interface HeadModel {
  ids: number[];
  essential: RegExp;
  /** For a battery's health, limits and reserves. They come next, so that they never crowd out a measurement. */
  useful?: RegExp;
  /** Its repeats always go to the parts. */
  fixedOnly?: true;
}

const HEAD_MODELS: HeadModel[] = [
  { ids: [1], essential: /^(Mn|Md)$/ },
  {
    ids: [802],
    essential: /^([AW]HRtg|W(Dis)?ChaRteMax|SoC|ChaSt|LocRemCtl|State|Evt(Vnd)?[12]|[VAW])$/,
    useful: /^(SoH|So[Cc](Rsv)?M(ax|in)|A(Dis)?ChaMax)$/,
  },
  { ids: [803], essential: /^ModTmp(Max|Min|Avg)$/, fixedOnly: true },
  {
    ids: [101, 102, 103, 111, 112, 113],
    essential: /^(A|Aph.|PPVph..|PhVph.|W|PF|WH|DC[AVW]|Tmp(Cab|Snk|Ot)|St|Evt1)$/,
  },
  { ids: [120], essential: /^(DERTyp|WRtg)$/, useful: /^(WHRtg|Max(Dis)?ChaRte)$/ },
  {
    ids: [124],
    essential: /^(WChaMax|ChaState|InBatV|ChaSt)$/,
    useful: /^(StorCtl_Mod|MinRsvPct|(In|Out)WRte)$/,
  },
  { ids: [160], essential: /^(IDStr|DC[AVW]|DCWH)$/ },
  { ids: [201, 211], essential: /^((A|PhV|W)(phA)?|Hz|TotWh(Imp|Exp))$/ },
  { ids: [202, 203, 204, 212, 213, 214], essential: /^((A|PhV|W)ph[ABC]|W|Hz|TotWh(Imp|Exp))$/ },
  {
    ids: [701],
    essential: /^(ACType|St|InvSt|Alrm|W|(A|PF)(L\d)?|L[LN]V|VL\d(L\d)?|TotWhInj|TmpCab|TmpSnk)$/,
  },
  { ids: [702], essential: /^WMaxRtg$/, useful: /^W(Dis)?ChaRteMax(Rtg)?$/ },
  { ids: [713], essential: /^(WHRtg|SoC)$/, useful: /^(WHAvail|SoH)$/ },
  { ids: [714], essential: /^(PrtTyp|DC[AVW]|DCWh(Inj|Abs))$/ },
];

/** The model 1 of a chained meter or battery gives up `Md`, which is long. A meter's says in `Opt` where it is. */
const CHAINED: HeadModel[] = [
  { ids: [201, 202, 203, 204, 211, 212, 213, 214], essential: /^(Mn|Opt)$/ },
  { ids: [802], essential: /^Mn$/ },
];

/** `nextId` is that of the model which follows, for all but the chain's first. */
export const headModel = (id: number, nextId = 0): HeadModel | undefined =>
  CHAINED.find(({ ids }) => id === 1 && ids.includes(nextId)) ??
  HEAD_MODELS.find(({ ids }) => ids.includes(id));

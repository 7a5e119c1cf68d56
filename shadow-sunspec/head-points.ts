/** Which models belong in the head, and which of their points it keeps when not all fit. */
interface HeadModel {
  ids: number[];
  essential: RegExp;
  /** Its repeats always go to the parts. */
  fixedOnly?: true;
}

const HEAD_MODELS: HeadModel[] = [
  { ids: [1], essential: /^(Mn|Md)$/ },
  { ids: [802], essential: /./ },
  { ids: [803], essential: /^(NStr|ModTmp(Max|Min|Avg))$/, fixedOnly: true },
  {
    ids: [101, 102, 103, 111, 112, 113],
    essential: /^(A|Aph.|PPVph..|PhVph.|W|PF|WH|DC[AVW]|TmpCab|TmpSnk|St|Evt1)$/,
  },
  { ids: [120], essential: /^(DERTyp|WRtg|WHRtg|AhrRtg)$/ },
  { ids: [124], essential: /^(WChaMax|ChaState|InBatV|ChaSt)$/ },
  { ids: [160], essential: /^(IDStr|DC[AVW]|DCWH)$/ },
  { ids: [201, 202, 203, 204, 211, 212, 213, 214], essential: /^((A|PhV|W)(ph[ABC])?|Hz|TotWh(Imp|Exp))$/ },
  {
    ids: [701],
    essential: /^(ACType|St|InvSt|W|(A|PF)(L\d)?|L[LN]V|VL\d(L\d)?|TotWh(Inj|Abs)|TmpCab|TmpSnk)$/,
  },
  { ids: [702], essential: /^WMaxRtg$/ },
  { ids: [713], essential: /./ },
  { ids: [714], essential: /^(PrtTyp|IDStr|DC[AVW]|DCWh(Inj|Abs)|Tmp)$/ },
];

export const headModel = (id: number): HeadModel | undefined =>
  HEAD_MODELS.find(({ ids }) => ids.includes(id));

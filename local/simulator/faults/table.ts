/** Every way in which the simulator can misbehave. The command line and its help are made from this table. */

/** A fault without `usual` is a switch. One with it takes a value, and `true` stands for the usual one. */
export interface FaultSpec {
  help: string;
  usual?: number | string;
  /** What the value is, for the help. */
  value?: string;
  /** The greatest value. Default 65535. */
  most?: number;
}

const flag = (help: string): { help: string } => ({ help });
const valued = (
  value: string,
  usual: number,
  help: string,
  most?: number,
): FaultSpec & { usual: number } => ({
  help,
  value,
  usual,
  most,
});
const timed = (usual: number, help: string): FaultSpec & { usual: number } =>
  valued("ms", usual, help, 3_600_000);
const pointed = (usual: string, help: string): FaultSpec & { usual: string } => ({
  help,
  value: "point",
  usual,
});

const map = {
  base: valued("address", 0, "the map starts here instead"),
  mirror: valued("address", 0, "the map shows here too"),
  notSunSpec: flag("every address answers, and none has the marker"),
  shortCommon: flag("model 1 has length 65, without its pad"),
  privateCommon: flag("model 1 says 15 registers and has 13, so the chain leads into data"),
  draft3: flag("the older MESA layout: an 801, an 802 of 20, and 803 repeats of 16"),
  shortStrings: flag("each 803 repeat has 28 registers instead of 32"),
  hiddenModels: flag("models 3 and 6 follow model 1, and only their ids can be read"),
  wrongCount: valued("count", 999, "803 NStr and 804 NMod contradict the length"),
  extraModel: valued("id", 64900, "a model follows model 1, which moves all the others"),
  noEndMarker: flag("nothing is mapped after the last model"),
  zeroEnd: flag("the map ends with a single register of 0"),
  vendorRegisters: flag("low-word-first vendor registers follow the end marker"),
  loopingChain: flag("the last length wraps round to the first model"),
  endlessChain: flag("empty models go on up to address 65535"),
  overrun: flag("the last model runs past address 65535"),
};

const values = {
  newFirmware: flag("another version string, and 802 W and A change sign"),
  shiftingScale: pointed("W_SF", "this scale factor, with its values, changes at every request"),
  missingScale: pointed("W_SF", "this scale factor is not implemented"),
  wildScale: pointed("W_SF", "this scale factor is 42"),
  notImplemented: pointed("V", "this point is not implemented"),
  zeroPoint: pointed("V", "this point reads 0"),
  zeroFrame: flag("an inverter model is all zeros, with state 7 (fault)"),
  spike: flag("power and energy are absurdly high"),
  zeroEnergy: flag("accumulators read 0"),
  backwardEnergy: valued("counts", 1000, "accumulators are lower by this much"),
  coarseEnergy: valued("counts", 1000, "accumulators move in steps of this size"),
  negativeEnergy: flag("accumulators hold negative numbers"),
  junkStrings: flag("strings have trailing spaces, bytes that are not UTF-8, and junk after the NUL"),
  controlCharacters: flag("strings hold terminal escapes and line breaks"),
};

const reads = {
  maxRead: valued("registers", 50, "a longer read is refused"),
  unreadableModel: valued("id", 805, "a register in the middle of this model cannot be read"),
  unreadableRegister: valued("address", 40100, "a read that includes this register is refused"),
  wholePoints: flag("a read that starts or ends inside a point is refused"),
  noSpanning: flag("a read that goes on into another model is refused"),
  refusalCode: valued("code", 3, "reads are refused with this exception instead of 2", 255),
  silentRefusal: flag("reads are refused with silence instead of an exception"),
};

const writes = {
  noFc6: flag("function 6 gets exception 1"),
  noFc16: flag("function 16 gets exception 1"),
  ignoreWrites: flag("writes are acknowledged and have no effect"),
  acceptAnything: flag("values out of range are accepted, in local mode too"),
  slowWrites: timed(5000, "a write is acknowledged at once and shows this much later"),
  lostWriteReply: flag("a write takes effect and gets no reply"),
  wrongWriteAddress: flag("the reply to a write names another address"),
};

const dispatch = {
  ignoreBadWindow: flag(
    "124: a write that leaves -InWRte above OutWRte in mode 3 is acknowledged and dropped",
  ),
  refuseBadWindow: flag("124: such a write, or a change to mode 3 with such bounds, gets exception 3"),
  leftTimer: valued("seconds", 30, "an earlier controller left this reversion time behind"),
  franklinV10: flag("the maker is FranklinWH, and the timer counts down and never reverts"),
  franklinV12: flag(
    "the same maker; 704's reversion value holds during the countdown, and the setpoint after",
  ),
  alwaysLocal: flag("715 says local mode, and writes are still obeyed"),
  percentOnly: flag("704 has only WSetPct, and no timer"),
  wearOut: valued("writes", 100, "after this many writes to 704 or 124, more get exception 4"),
  reverseSetpoint: flag("the power flows the opposite way"),
  ignoreSetpoint: flag("a setpoint reads back and has no effect"),
  slowRamp: valued("watts", 100, "the power changes by at most this much a second"),
  rebootEvery: valued("seconds", 60, "the inverter forgets its setpoint and timer this often"),
};

const replies = {
  silence: flag("requests are ignored"),
  deadUnit: valued("unit", 2, "requests to this unit are ignored", 255),
  anyUnit: flag("every unit id answers"),
  exception: valued("code", 6, "requests get this exception: 6 is busy, 10 and 11 come from gateways", 255),
  minGap: timed(100, "a request sooner than this after the last gets exception 6"),
  lateReply: timed(5000, "the reply comes this late, and later ones wait behind it"),
  splitReply: timed(5, "the reply comes in three pieces, this far apart"),
  doubleReply: flag("the reply comes twice"),
  shortReply: flag("a read's reply has one register too few"),
  echo: flag("the request comes back before the reply, as from a two-wire adapter"),
  wrongLength: flag("the TCP length field is too large"),
  wrongTransaction: flag("the TCP transaction id is wrong"),
  badCrc: flag("the RTU checksum is wrong"),
  reset: flag("a request resets the connection"),
  hangUp: flag("a request closes the connection"),
};

const connections = {
  offline: flag("connections are reset, as if the device had left the network"),
  oneClient: flag("a second connection is reset"),
  reconnectGap: timed(1000, "a connection sooner than this after the last one closed is reset"),
  connectDelay: timed(1000, "requests are ignored for this long after connecting"),
  idleClose: timed(120_000, "a connection is closed when idle for this long"),
  hangAfter: valued("requests", 10, "a connection stays open but answers only this many"),
  halfOpen: flag("the device never closes its side of a connection"),
};

const scope = {
  onlyUnit: valued("unit", 1, "only this unit has the faults", 255),
  every: valued("n", 2, "only every nth request has them"),
  times: valued("n", 1, "only the next n requests have them"),
};

export const faultGroups: Record<string, Record<string, FaultSpec>> = {
  "Faults of the map": map,
  "Faults of values": values,
  "Faults of reads": reads,
  "Faults of writes": writes,
  "Faults of dispatch, for hybrid or with --inverter": dispatch,
  "Faults of replies": replies,
  "Faults of connections": connections,
  "Limits on faults (every and times leave those of the map, dispatch and connections on)": scope,
};

const faultTable = {
  ...map,
  ...values,
  ...reads,
  ...writes,
  ...dispatch,
  ...replies,
  ...connections,
  ...scope,
};
export type FaultName = keyof typeof faultTable;
export const faultSpecs: Record<FaultName, FaultSpec> = faultTable;
export const mapFaultNames = Object.keys(map) as FaultName[];
export const valueFaultNames = Object.keys(values) as FaultName[];
export const lastingFaultNames = Object.keys({ ...map, ...dispatch, ...connections }) as FaultName[];

type ValueOf<Name extends FaultName> = (typeof faultTable)[Name] extends { usual: infer Value }
  ? Value
  : true;

/** As a caller gives them. `false` or `undefined` turns one off. */
export type Faults = { [Name in FaultName]?: ValueOf<Name> | boolean };
/** Only those that are on, each with its value. */
export type ActiveFaults = { [Name in FaultName]?: ValueOf<Name> };

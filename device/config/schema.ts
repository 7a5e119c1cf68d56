import * as z from "zod";
import { DEVICE_NAME, MAX_DEVICES, THING_NAME } from "../../protocol/names.js";
import { DEFAULT_CADENCE } from "./cadence.js";
import { address, flag, list, number, oneOf, section, shortFor, text } from "./scalars.js";

const seconds = (byDefault: number, description: string): z.ZodType<number> =>
  number(0.001, 86_400).default(byDefault).describe(description);
const rating = (description: string): z.ZodOptional<z.ZodType<number>> =>
  number(0, 1e9).optional().describe(description);

const deviceName = text()
  .regex(DEVICE_NAME, "must be 1 to 40 small letters, digits and dashes")
  .describe("Names the device in shadows and topics.");
const sampleSeconds = number(0.001, 86_400)
  .optional()
  .describe("The history's resolution, if finer than reportSeconds. Samples are sent in batches.");
const heartbeatSeconds = seconds(DEFAULT_CADENCE.heartbeatSeconds, "The most time between reports.");

const ratings = section({
  breakerA: rating("A contactor's rated current."),
  breakerBreakingA: rating("A contactor's rated breaking current."),
  breakerV: rating("A contactor's rated voltage."),
  inverterW: rating("The inverter's rated power, if it reports none."),
  mpptMinV: rating("The bottom of the MPPT range."),
  mpptMaxV: rating("The top of the MPPT range."),
  arrayV: rating("A PV array's rated voltage."),
  arrayA: rating("A PV array's rated current."),
});

const deadbands = z.union([number(0, 0) as z.ZodType<0>, z.record(z.string(), number(0, 1e9))], {
  error: "must be 0, or a number for each point or unit, such as { 805.CellV: 0.005, C: 0.5 }",
});

const bound = (description: string): z.ZodOptional<z.ZodType<number>> =>
  number(-1e12, 1e12).optional().describe(description);

const writableEntry = shortFor(
  "point",
  section({
    point: text("a point, such as 802.SetOp").describe("As `sunbridge set` names it."),
    min: bound("The least value that may be written, in real units."),
    max: bound("The greatest value that may be written, in real units."),
    maxAgeSeconds: number(0.001, 31_536_000).optional().describe("An older command is not written."),
  }),
);

/** A device has exactly one of these. */
export const SOURCE_KEYS = ["source", "modbus"] as const;
export type SourceKey = (typeof SOURCE_KEYS)[number];

export const deviceSchema = section({
  name: deviceName,
  source: text("a source's URL")
    .optional()
    .describe(
      "tcp://host:502?unit=1, rtu:///dev/ttyUSB0?baud=9600&unit=1, rtu+tcp://host:port?unit=1, p1:///dev/ttyUSB0, p1+tcp://host:port, or a dump file.",
    ),
  modbus: text("a Modbus URL").optional().describe("The same as source. Give one of the two."),
  pollSeconds: seconds(
    DEFAULT_CADENCE.pollSeconds,
    "How often the head, and the strings' states and alarms, are read.",
  ),
  reportSeconds: seconds(
    DEFAULT_CADENCE.reportSeconds,
    "The least time between reports of the head. A state or alarm goes at once.",
  ),
  sampleSeconds,
  detailSeconds: seconds(DEFAULT_CADENCE.detailSeconds, "How often everything else is read and reported."),
  heartbeatSeconds,
  deadbands: deadbands.default({}).describe("In real units, by point or by unit. 0 turns them all off."),
  batteryPositive: oneOf("charge", "discharge")
    .optional()
    .describe("What the device means by positive battery power."),
  meterPositive: oneOf("import", "export").optional().describe("What the meter means by positive power."),
  meterReversed: flag().optional().describe("The meter's clamps face the wrong way."),
  meterIndex: number(0, 100, true)
    .optional()
    .describe("Which of the unit's meters is at the grid point, from 0."),
  hasPv: flag().optional().describe("False for an inverter whose output is not PV."),
  health: flag().default(true).describe("Follows the cells, and keeps the battery's health record."),
  ratings: ratings.optional().describe("Nameplate figures that OCF requires and SunSpec lacks."),
  writable: list<string | WritableEntry>(writableEntry)
    .default([])
    .describe("The points that commands may write, each alone or with its limits."),
  dispatch: section({
    maxChargeW: number(0, 1e9).describe("The most that a dispatch may charge with."),
    maxDischargeW: number(0, 1e9).describe("The most that a dispatch may discharge with."),
  })
    .optional()
    .describe("Allows dispatch, within these limits."),
  actionSeconds: seconds(60, "An action, such as DISCONNECT, that is older than this is not written."),
  readBackSeconds: seconds(3, "How long a written value may take to show."),
  writeInLocalMode: flag()
    .default(false)
    .describe("Writes even while the device says that it is in local mode."),
  controllerHeartbeat: flag()
    .default(false)
    .describe("Writes 802.CtrlHb each second. A battery may trip when it stops."),
}).meta({ oneOf: SOURCE_KEYS.map((key) => ({ required: [key] })) });

const charger = section({
  name: deviceName,
  id: text()
    .regex(/^[!-.0-~]{1,48}$/, "must be 1 to 48 letters, digits and signs, with no space or slash")
    .describe("The charger's OCPP identity: the end of its URL, and its user name."),
  password: text()
    .max(200, "must be at most 200 characters")
    .optional()
    .describe("For HTTP Basic authentication."),
  passwordless: flag().optional().describe("Lets it connect with no password, unless it has one here."),
  remoteStart: flag().optional().describe("Starts a charge for each vehicle that is plugged in."),
  reportSeconds: seconds(
    DEFAULT_CADENCE.reportSeconds,
    "The least time between reports. A change of status goes at once.",
  ),
  sampleSeconds,
  heartbeatSeconds,
  staleSeconds: seconds(180, "The longest that a meter value counts as current."),
  defaultCapacityWh: number(1000, 1e7, true)
    .optional()
    .describe("The battery capacity to assume for a vehicle whose own is not known."),
});

const ocpp = section({
  listen: address().describe("The host:port to which chargers connect."),
  tls: section({
    cert: text("a path").describe("The server's certificate, followed by any intermediates."),
    key: text("a path").describe("Its private key."),
  })
    .optional()
    .describe("Serves wss:// in place of ws://."),
  tags: list(text("an id tag")).default([]).describe("The only id tags that may charge. Default: any."),
});

export const configSchema = section({
  $schema: text().optional().describe("For editors."),
  thing: text()
    .regex(THING_NAME, "must be 1 to 128 letters, digits, colons, dashes and underscores")
    .describe("This controller's name in AWS IoT."),
  endpoint: address(8883).describe("The AWS IoT data endpoint: host, or host:port."),
  cert: text("a path").describe("The certificate. Paths are relative to this file."),
  key: text("a path").describe("The private key."),
  ca: text("a path").optional().describe("A CA to trust for the endpoint, in place of the system's."),
  updateKey: text("a path")
    .optional()
    .describe("The public key that signs updates. Without it, none is taken."),
  stateDir: text("a path").default("state").describe("Where the totals and the spool are kept."),
  spoolMegabytes: number(0.25, 65_536).default(64).describe("The spool's limit, for each device."),
  timeoutSeconds: number(0.1, 120).default(10).describe("How long to wait for AWS to answer."),
  mqttClient: oneOf("auto", "aws-sdk", "mqtt.js")
    .default("auto")
    .describe("auto is the AWS device SDK where it loads."),
  metrics: address().optional().describe("A loopback host:port on which to serve /metrics and /healthz."),
  models: list(text("a path"))
    .default([])
    .describe("Vendor models, as files in the SunSpec Alliance's JSON format."),
  devices: list(deviceSchema)
    .refine((devices) => devices.length <= MAX_DEVICES, `must list at most ${MAX_DEVICES} devices`)
    .default([])
    .describe("The Modbus units and P1 meters to read."),
  ocpp: ocpp.optional().describe("The OCPP 1.6J server for the chargers."),
  chargers: list(charger)
    .refine((chargers) => chargers.length <= MAX_DEVICES, `must list at most ${MAX_DEVICES} chargers`)
    .default([])
    .describe("The EV chargers that may connect."),
});

export type WrittenConfig = z.output<typeof configSchema>;
/** Once loaded, `source` holds the address, whichever key gave it. */
export type DeviceConfig = Omit<z.output<typeof deviceSchema>, SourceKey> & { source: string };
export type AgentConfig = Omit<WrittenConfig, "devices"> & { devices: DeviceConfig[] };
export type WritableEntry = z.output<typeof writableEntry>;
export type ChargerConfig = z.output<typeof charger>;
export type OcppConfig = z.output<typeof ocpp>;

/** For editors. */
export const configJsonSchema = (): z.core.JSONSchema.BaseSchema => ({
  ...z.toJSONSchema(configSchema, { io: "input", target: "draft-7" }),
  title: "Sunbridge agent config",
});

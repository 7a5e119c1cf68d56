/** One request's effect on a device, and its reply. */
import type { Request, SimulatedDevice } from "../device.js";
import { ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ILLEGAL_VALUE, ModbusException } from "../exception.js";
import type { ActiveFaults } from "../faults/table.js";
import { readRegisters, writeAddress } from "../faults/view.js";

const READS = [3, 4];
const [WRITE_ONE, WRITE_MANY] = [6, 16];
const MAX_READ = 125;

export const exceptionReply = (pdu: Buffer, code: number): Buffer => Buffer.of(pdu.readUInt8(0) | 0x80, code);

function parseRequest(pdu: Buffer): Request {
  const fn = pdu.readUInt8(0);
  if (![...READS, WRITE_ONE, WRITE_MANY].includes(fn))
    throw new ModbusException(ILLEGAL_FUNCTION, "unknown function");
  const malformed = (): ModbusException => new ModbusException(ILLEGAL_VALUE, "malformed request");
  if (fn === WRITE_MANY ? pdu.length < 8 : pdu.length !== 5) throw malformed();
  const [address, word] = [pdu.readUInt16BE(1), pdu.readUInt16BE(3)];
  if (READS.includes(fn)) return { fn, address, count: word };
  if (fn === WRITE_ONE) return { fn, address, count: 1, registers: [word] };
  if (pdu[5] !== word * 2 || pdu.length !== 6 + word * 2) throw malformed();
  const registers = Array.from({ length: word }, (_, at) => pdu.readUInt16BE(6 + at * 2));
  return { fn, address, count: word, registers };
}

function read(device: SimulatedDevice, request: Request, faults: ActiveFaults): Buffer | undefined {
  if (request.count < 1 || request.count > MAX_READ) throw new ModbusException(ILLEGAL_VALUE, "wrong count");
  const registers = readRegisters(device.map, faults, request, device.requestLog.total);
  if (!registers && faults.silentRefusal) return undefined;
  if (!registers) throw new ModbusException(faults.refusalCode ?? ILLEGAL_ADDRESS, "not readable");
  if (faults.shortReply) registers.pop();
  const reply = Buffer.alloc(2 + registers.length * 2);
  reply.set([request.fn, registers.length * 2]);
  registers.forEach((value, at) => reply.writeUInt16BE(value, 2 + at * 2));
  return reply;
}

function write(device: SimulatedDevice, request: Request, faults: ActiveFaults): void {
  if (request.fn === WRITE_ONE ? faults.noFc6 : faults.noFc16)
    throw new ModbusException(ILLEGAL_FUNCTION, "unsupported function");
  if (faults.ignoreWrites) return;
  const address = writeAddress(device.map, faults, request.address);
  const apply = (): void =>
    device.write(address, request.registers ?? [], { checkValues: !faults.acceptAnything });
  if (faults.slowWrites === undefined) return apply();
  setTimeout(() => {
    try {
      apply();
    } catch (error) {
      // It has been acknowledged, so a refusal can only show as a value that never changes.
      if (!(error instanceof ModbusException)) throw error;
    }
  }, faults.slowWrites).unref();
}

/** Undefined is silence. */
export function answer(device: SimulatedDevice, pdu: Buffer, faults: ActiveFaults): Buffer | undefined {
  try {
    const request = parseRequest(pdu);
    device.suffer(faults);
    device.requestLog.add(request);
    if (faults.silence || faults.reset || faults.hangUp) return undefined;
    if (faults.exception !== undefined) return exceptionReply(pdu, faults.exception);
    if (READS.includes(request.fn)) return read(device, request, faults);
    write(device, request, faults);
    const reply = Buffer.from(pdu.subarray(0, 5));
    if (faults.wrongWriteAddress) reply.writeUInt16BE((request.address + 0x10000 - 40000) % 0x10000, 1);
    return faults.lostWriteReply ? undefined : reply;
  } catch (error) {
    if (error instanceof ModbusException) return exceptionReply(pdu, error.exceptionCode);
    throw error;
  }
}

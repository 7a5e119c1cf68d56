export const ILLEGAL_FUNCTION = 1;
export const ILLEGAL_ADDRESS = 2;
export const ILLEGAL_VALUE = 3;
export const DEVICE_FAILURE = 4;
export const BUSY = 6;
export const NO_SUCH_UNIT = 11;

/** A refusal, which the server sends as an exception reply. */
export class ModbusException extends Error {
  constructor(
    readonly exceptionCode: number,
    reason: string,
  ) {
    super(reason);
  }
}

/** The head's `derived`: what needs memory or spans shadows. */
export interface Derived {
  chargeWh?: number;
  dischargeWh?: number;
}

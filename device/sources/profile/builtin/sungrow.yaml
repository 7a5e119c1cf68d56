# Sungrow's manual numbers each register one higher.
format: 1
description: Sungrow SH
modbus: { function: 4, words: low-first, gapMs: 400 }
identify:
  - { at: 4999, min: 0x0D00, max: 0x0EFF }
  - { at: 4989, type: text, size: 10 }
optional:
  - { at: 5600, size: 8 }
  - { at: 5638, size: 1 }
models:
  - id: 1
    points:
      Mn: { value: Sungrow }
      SN: { at: 4989, type: text, size: 10 }
  # Power and energy are given only for all the inputs together.
  - id: 714
    repeating:
      points:
        PrtTyp: { value: PV }
        DCW: { at: 5016, type: u32, none: [0x7FFFFFFF] }
        DCWhInj: { at: 13002, type: u32, scale: 100, none: [0x7FFFFFFF] }
  - id: 160
    repeating:
      count: 2
      stride: 2
      points:
        DCV: { at: 5010, scale: 0.1, none: [0x7FFF] }
        DCA: { at: 5011, scale: 0.1, none: [0x7FFF] }
  - id: 203
    valid:
      - { at: 13009, type: s32 }
      - { at: 13009, type: s32, not: [0], or: [{ at: 13036, type: u32, min: 1 }] }
    points:
      # The total is positive for export, and the phases for import.
      W: { at: 13009, type: s32, scale: -1 }
      WphA: { at: 5602, type: s32 }
      WphB: { at: 5604, type: s32 }
      WphC: { at: 5606, type: s32 }
      # Through a WiNet dongle it may be ten times too high.
      Hz: { at: 5035, scale: 0.1, min: 40, max: 70 }
      TotWhImp: { at: 13036, type: u32, scale: 100, none: [0x7FFFFFFF] }
      TotWhExp: { at: 13045, type: u32, scale: 100, none: [0x7FFFFFFF] }
  - id: 802
    when: &fitted
      - {
          at: 13022,
          min: 1,
          max: 1000,
          or: [{ at: 13019, min: 200, not: [0x7FFF] }, { at: 13021, not: [0, 0x7FFF] }],
        }
    valid: *fitted
    points:
      V: { at: 13019, scale: 0.1, none: [0x7FFF] }
      # Some firmware gives flags and no signs. Some leaves all the flags at 0, and has a charging current negative.
      A:
        at: 13020
        type: s16
        scale: 0.1
        none: [0xFFFF]
        sign: &direction
          positive:
            - { at: 13000, bit: 2, or: [{ at: 13000, is: [0] }] }
            - { at: 13000, bit: 2, or: [{ at: 13020, type: s16, min: 1 }] }
          # -1 is also the marker for no value.
          negative:
            - at: 13000
              bit: 1
              or: [{ at: 13020, type: s16, max: -2 }, { at: 13021, type: s16, max: -2 }]
      W: { at: 13021, type: s16, none: [0xFFFF], sign: *direction }
      SoC: { at: 13022, scale: 0.1, none: [0x7FFF] }
      SoH: { at: 13023, scale: 0.1, min: 1, max: 100 }
      WHRtg: { at: 5638, scale: 10, none: [0, 0x7FFF], slow: true }
  - id: 803
    when: *fitted
    valid: *fitted
    points:
      ModTmpAvg: { at: 13024, type: s16, scale: 0.1, none: [0xFFFF] }
  - id: 714
    when: *fitted
    repeating:
      points:
        PrtTyp: { value: ESS }
        DCWhAbs: { at: 13040, type: u32, scale: 100, none: [0x7FFFFFFF] }
        DCWhInj: { at: 13026, type: u32, scale: 100, none: [0x7FFFFFFF] }

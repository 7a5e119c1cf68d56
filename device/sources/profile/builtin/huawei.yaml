format: 1
description: Huawei SUN2000 with LUNA
modbus: { maxRead: 64, gapMs: 50, connectDelayMs: 1500, timeoutMs: 10000 }
identify:
  - { at: 30000, type: text, size: 15, like: [SUN2000] }
certain: true
optional:
  - { at: 32108, size: 2 }
  - { at: 37000, size: 100 }
  - { at: 37100, size: 38 }
  - { at: 37758, size: 26 }
models:
  - id: 1
    points:
      Mn: { value: Huawei }
      Md: { at: 30000, type: text, size: 15 }
      SN: { at: 30015, type: text, size: 10 }
  # Power and energy are given only for all the inputs together. The yield at 32106 is the AC side's.
  - id: 714
    repeating:
      points:
        PrtTyp: { value: PV }
        DCW: { at: 32064, type: s32 }
        DCWhInj: { at: 32108, type: u32, scale: 10 }
  - id: 160
    repeating:
      count: 24
      countFrom: { at: 30071 }
      stride: 2
      points:
        DCV: { at: 32016, type: s16, scale: 0.1 }
        DCA: { at: 32017, type: s16, scale: 0.01 }
  - id: 203
    valid:
      [{ at: 37101, type: s32, min: 1, or: [{ at: 37100, is: [1] }, { at: 37113, type: s32, not: [0] }] }]
    points:
      PhVphA: { at: 37101, type: s32, scale: 0.1, min: 1 }
      PhVphB: { at: 37103, type: s32, scale: 0.1, min: 1 }
      PhVphC: { at: 37105, type: s32, scale: 0.1, min: 1 }
      AphA: { at: 37107, type: s32, scale: -0.01 }
      AphB: { at: 37109, type: s32, scale: -0.01 }
      AphC: { at: 37111, type: s32, scale: -0.01 }
      W: { at: 37113, type: s32, scale: -1 }
      Hz: { at: 37118, type: s16, scale: 0.01, min: 1 }
      TotWhExp: { at: 37119, type: s32, scale: 10, abs: true }
      TotWhImp: { at: 37121, type: s32, scale: 10 }
      WphA: { at: 37132, type: s32, scale: -1 }
      WphB: { at: 37134, type: s32, scale: -1 }
      WphC: { at: 37136, type: s32, scale: -1 }
  - id: 802
    # An offline battery keeps its place, and its state is reported.
    when: &fitted
      - { at: 37762, not: [0], or: [{ at: 37758, type: u32, min: 1 }, { at: 37760, min: 1 }] }
    points:
      WHRtg: { at: 37758, type: u32, min: 1 }
      SoC:
        at: 37760
        scale: 0.1
        valid: &online [{ at: 37762, not: [0], or: [{ at: 37765, type: s32, not: [0] }] }]
      State: { at: 37762, enum: { 0: DISCONNECTED, 1: STANDBY, 2: CONNECTED, 3: FAULT, 4: STANDBY } }
      V: { at: 37763, scale: 0.1, valid: *online }
      # One driver alone gives the current's sign, so it takes the power's.
      A:
        at: 37764
        type: s16
        scale: 0.1
        valid: *online
        sign: { positive: [{ at: 37765, type: s32, max: -1 }], negative: [{ at: 37765, type: s32, min: 1 }] }
      W: { at: 37765, type: s32, scale: -1, valid: *online }
  - id: 803
    when: *fitted
    valid: *online
    points:
      ModTmpAvg: { at: 37022, type: s16, scale: 0.1, slow: true }
  - id: 714
    when: *fitted
    repeating:
      points:
        PrtTyp: { value: ESS }
        DCWhAbs: { at: 37780, type: u32, scale: 10 }
        DCWhInj: { at: 37782, type: u32, scale: 10 }
  - id: 103
    when: *fitted
    points:
      W: { at: 32080, type: s32 }

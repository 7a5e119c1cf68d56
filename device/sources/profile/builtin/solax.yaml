format: 1
description: SolaX and Qcells hybrids, generations 3 to 5
modbus: { function: 4, words: low-first, maxRead: 100, gapMs: 200 }
identify:
  - {
      at: 0,
      function: 3,
      type: text,
      size: 7,
      like: [H1E, HCC, HUE, XRE, H3DE, H3E, H3PE, H3UE, H34, H43, H450, H460, H475],
    }
optional:
  - { at: 191, size: 1 }
  - { at: 202, size: 3 }
models:
  - id: 1
    points:
      Mn: { value: SolaX }
      SN: { at: 0, function: 3, type: text, size: 7 }
  - id: 160
    repeating:
      count: 2
      stride: 1
      points:
        DCV: { at: 3, scale: 0.1 }
        DCA: { at: 5, scale: 0.1 }
        DCW: { at: 10 }
  - id: 714
    repeating: { points: { PrtTyp: { value: PV }, DCWhInj: { at: 148, type: u32, scale: 100 } } }
  - id: 203
    valid: [{ at: 70, type: s32, not: [0], or: [{ at: 74, type: u32, min: 1 }] }]
    points:
      W: { at: 70, type: s32, scale: -1 }
      TotWhExp: { at: 72, type: u32, scale: 10 }
      TotWhImp: { at: 74, type: u32, scale: 10 }
      # The currents are left out: without each phase's power, they have no sure direction.
      PhVphA: { at: 202, scale: 0.1, min: 1 }
      PhVphB: { at: 203, scale: 0.1, min: 1 }
      PhVphC: { at: 204, scale: 0.1, min: 1 }
  - id: 802
    when: &fitted
      - { at: 28, min: 1, or: [{ at: 20, type: s16, scale: 0.1, min: 20 }, { at: 22, type: s16, not: [0] }] }
    valid: *fitted
    points:
      V: { at: 20, type: s16, scale: 0.1 }
      A: { at: 21, type: s16, scale: -0.1 }
      W: { at: 22, type: s16, scale: -1 }
      SoC: { at: 28 }
      SoH: { at: 191, min: 1, max: 100 }
  - id: 803
    when: *fitted
    valid: *fitted
    points:
      ModTmpAvg: { at: 24, type: s16 }
  - id: 714
    when: *fitted
    repeating:
      points:
        PrtTyp: { value: ESS }
        DCWhInj: { at: 29, type: u32, scale: 100 }
        DCWhAbs: { at: 33, type: u32, scale: 100 }

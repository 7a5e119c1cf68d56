format: 1
description: Deye and Sunsynk hybrids
modbus: { words: low-first }
identify:
  - { at: 0, is: [3, 0x0300, 5, 0x0500, 6, 7, 8, 0x0106, 0x0600, 0x0601] }
  - { at: 3, type: text, size: 5, like: ["??????????"] }
models:
  - id: 1
    points:
      Mn: { value: Deye }
      SN: { at: 3, type: text, size: 5 }
variants:
  - name: one phase
    when: [{ at: 0, is: [3, 0x0300] }]
    models:
      - id: 160
        repeating:
          count: 3
          stride: 2
          points:
            DCV: { at: 109, scale: 0.1 }
            DCA: { at: 110, scale: 0.1 }
            DCW: { at: 186, stride: 1 }
      - id: 714
        repeating: { points: { PrtTyp: { value: PV }, DCWhInj: { at: 96, type: u32, scale: 100 } } }
      - id: 201
        valid: [{ at: 169, type: s16, not: [0], or: [{ at: 78, nextAt: 80, type: u32, min: 1 }] }]
        points:
          W: { at: 169, type: s16 }
          PhV: { at: 150, scale: 0.1 }
          Hz: { at: 79, scale: 0.01 }
          TotWhImp: { at: 78, nextAt: 80, type: u32, scale: 100 }
          TotWhExp: { at: 81, type: u32, scale: 100 }
      # The drivers disagree on the scale of the current.
      - id: 802
        when: &singleFitted
          - { at: 184, min: 1, or: [{ at: 183, scale: 0.01, min: 20 }, { at: 190, type: s16, not: [0] }] }
        valid: *singleFitted
        points:
          V: { at: 183, scale: 0.01 }
          SoC: { at: 184 }
          W: { at: 190, type: s16 }
      - id: 803
        when: *singleFitted
        valid: *singleFitted
        points:
          ModTmpAvg: { at: 182, scale: 0.1, offset: -100, none: [0] }
      - id: 714
        when: *singleFitted
        repeating:
          points:
            PrtTyp: { value: ESS }
            DCWhAbs: { at: 72, type: u32, scale: 100 }
            DCWhInj: { at: 74, type: u32, scale: 100 }
      - id: 101
        when: *singleFitted
        points:
          St: { at: 59, enum: &states { 0: STANDBY, 1: STARTING, 2: MPPT, 4: FAULT } }
  - name: three phases, low voltage
    when: [{ at: 0, is: [5, 0x0500] }]
    models:
      - id: 160
        repeating:
          count: 4
          stride: 2
          points: &input
            DCV: { at: 676, scale: 0.1 }
            DCA: { at: 677, scale: 0.1 }
            DCW: { at: 672, stride: 1 }
      - id: 714
        repeating: { points: { PrtTyp: { value: PV }, DCWhInj: { at: 534, type: u32, scale: 100 } } }
      - id: 203
        valid: &metered [{ at: 625, type: s16, not: [0], or: [{ at: 522, type: u32, min: 1 }] }]
        points:
          <<: &grid
            W: { at: 625, type: s16 }
            PhVphA: { at: 598, scale: 0.1 }
            PhVphB: { at: 599, scale: 0.1 }
            PhVphC: { at: 600, scale: 0.1 }
            Hz: { at: 609, scale: 0.01 }
          TotWhImp: { at: 522, type: u32, scale: 100 }
          TotWhExp: { at: 524, type: u32, scale: 100 }
      - id: 802
        when: &fitted [{ at: 588, min: 1, or: [{ at: 587, min: 2000 }, { at: 590, type: s16, not: [0] }] }]
        valid: *fitted
        points:
          V: { at: 587, scale: 0.01 }
          SoC: { at: 588 }
          W: { at: 590, type: s16 }
          # One driver alone gives the current's sign, so it takes the power's.
          A: &current
            at: 591
            type: s16
            scale: 0.01
            sign: { positive: [{ at: 590, type: s16, min: 1 }], negative: [{ at: 590, type: s16, max: -1 }] }
      - &temperature
        id: 803
        when: *fitted
        valid: *fitted
        points:
          ModTmpAvg: { at: 586, scale: 0.1, offset: -100, none: [0] }
      - id: 714
        when: *fitted
        repeating:
          points:
            PrtTyp: { value: ESS }
            DCWhAbs: { at: 516, type: u32, scale: 100 }
            DCWhInj: { at: 518, type: u32, scale: 100 }
      - &inverter
        id: 103
        when: *fitted
        points:
          St: { at: 500, enum: *states }
  # Its counters are in 100 Wh or in 1 kWh, by firmware, so all are left out.
  - name: three phases, high voltage
    when: [{ at: 0, is: [6, 7, 8, 0x0106, 0x0600, 0x0601] }]
    models:
      - id: 160
        repeating:
          count: 4
          stride: 2
          points: { <<: *input, DCW: { at: 672, stride: 1, scale: 10 } }
      - { id: 203, valid: *metered, points: *grid }
      - id: 802
        when: *fitted
        valid: *fitted
        points:
          V: { at: 587, scale: 0.1 }
          SoC: { at: 588 }
          W: { at: 590, type: s16, scale: 10 }
          A: *current
      - *temperature
      - *inverter
      - id: 802
        when:
          &secondFitted [{ at: 589, min: 1, or: [{ at: 593, min: 1000 }, { at: 595, type: s16, not: [0] }] }]
        valid: *secondFitted
        points:
          SoC: { at: 589, min: 1 }
          V: { at: 593, scale: 0.1 }
          W: { at: 595, type: s16, scale: 10 }

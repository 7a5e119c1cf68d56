# The three maps use the same addresses for different things, so only the model's name can choose one.
format: 1
description: Fox ESS H1, H3 and H3 Smart
modbus: { unit: 247, maxRead: 100 }
identify:
  - { at: 30000, type: text, size: 15, like: [H1-, AC1-, AIO-H1-, H3-, AC3-, AIO-H3-, STAR-H3-] }
optional:
  - { at: 39287, size: 4 }
models:
  - id: 1
    points:
      Mn: { value: Fox ESS }
      Md: &name { at: 30000, type: text, size: 15 }
variants:
  - name: H1
    when: [{ <<: *name, like: [H1-, AC1-, AIO-H1-] }]
    models:
      - id: 160
        # The drivers disagree on where generation 2 has its PV, and an AC1 has none.
        when: [{ <<: *name, like: [H1-, AIO-H1-], unlike: ["H1-?.?-E-G2"] }]
        repeating: &inputs
          count: 2
          stride: 3
          points:
            DCV: { at: 31000, scale: 0.1 }
            DCA: { at: 31001, type: s16, scale: 0.1 }
            DCW: { at: 31002, type: s16 }
      - id: 201
        # Nothing tells 0 W from a missing meter.
        points:
          W: { at: 31014, type: s16, scale: -1, none: [0] }
      - id: 802
        when: &h1Fitted
          - {
              at: 31024,
              min: 1,
              or: [{ at: 31020, type: s16, min: 200 }, { at: 31022, type: s16, not: [0] }],
            }
        valid: *h1Fitted
        points:
          V: { at: 31020, type: s16, scale: 0.1 }
          # No two drivers give the current's sign, so it takes the power's.
          A:
            at: 31021
            type: s16
            scale: 0.1
            sign:
              { positive: [{ at: 31022, type: s16, min: 1 }], negative: [{ at: 31022, type: s16, max: -1 }] }
          W: { at: 31022, type: s16 }
          SoC: { at: 31024 }
      - id: 803
        when: *h1Fitted
        valid: *h1Fitted
        points:
          ModTmpAvg: { at: 31023, type: s16, scale: 0.1 }
  - name: H3 Smart
    when: [{ <<: *name, like: ["H3-?.?-Smart", "H3-??.?-Smart", "H3-?.?-M", "H3-??.?-M"] }]
    models:
      - { id: 160, repeating: { count: 6, stride: 2, points: { DCW: { at: 39279, type: s32 } } } }
      - id: 714
        repeating: { points: { PrtTyp: { value: PV }, DCWhInj: { at: 39601, type: u32, scale: 10 } } }
      - id: 203
        valid:
          - at: 39617
            type: u32
            min: 1
            or:
              [
                { at: 38816, type: s32, not: [0] },
                { at: 38818, type: s32, not: [0] },
                { at: 38820, type: s32, not: [0] },
              ]
        points:
          W:
            {
              sum: [{ at: 38816, type: s32 }, { at: 38818, type: s32 }, { at: 38820, type: s32 }],
              scale: -0.1,
            }
          WphA: { at: 38816, type: s32, scale: -0.1 }
          WphB: { at: 38818, type: s32, scale: -0.1 }
          WphC: { at: 38820, type: s32, scale: -0.1 }
          TotWhExp: { at: 39613, type: u32, scale: 10 }
          TotWhImp: { at: 39617, type: u32, scale: 10 }
      - id: 802
        when: &smartFitted
          - { at: 37612, min: 1, or: [{ at: 37609, min: 200 }, { at: 39237, type: s32, not: [0] }] }
        valid: *smartFitted
        points:
          V: { at: 37609, scale: 0.1 }
          SoC: { at: 37612 }
          W: { at: 39237, type: s32 }
      - id: 803
        when: *smartFitted
        valid: *smartFitted
        points:
          ModTmpAvg: { at: 37611, type: s16, scale: 0.1 }
      - id: 714
        when: *smartFitted
        repeating:
          points:
            PrtTyp: { value: ESS }
            DCWhAbs: { at: 39605, type: u32, scale: 10 }
            DCWhInj: { at: 39609, type: u32, scale: 10 }
  - name: H3
    when: [{ <<: *name, like: [H3-, AC3-, AIO-H3-, STAR-H3-], unlike: [H3-Pro] }]
    models:
      - id: 160
        when: &hasPv [{ <<: *name, unlike: [AC3-] }]
        repeating: *inputs
      - id: 714
        when: *hasPv
        repeating: { points: { PrtTyp: { value: PV }, DCWhInj: { at: 32000, type: u32, scale: 100 } } }
      - id: 203
        valid:
          - at: 32012
            type: u32
            min: 1
            or:
              [
                { at: 31026, type: s16, not: [0] },
                { at: 31027, type: s16, not: [0] },
                { at: 31028, type: s16, not: [0] },
              ]
        points:
          W:
            { sum: [{ at: 31026, type: s16 }, { at: 31027, type: s16 }, { at: 31028, type: s16 }], scale: -1 }
          WphA: { at: 31026, type: s16, scale: -1 }
          WphB: { at: 31027, type: s16, scale: -1 }
          WphC: { at: 31028, type: s16, scale: -1 }
          TotWhExp: { at: 32009, type: u32, scale: 100 }
          TotWhImp: { at: 32012, type: u32, scale: 100 }
      - id: 802
        when: &h3Fitted
          - {
              at: 31038,
              min: 1,
              or: [{ at: 31034, type: s16, min: 200 }, { at: 31036, type: s16, not: [0] }],
            }
        valid: *h3Fitted
        points:
          V: { at: 31034, type: s16, scale: 0.1 }
          A:
            at: 31035
            type: s16
            scale: 0.1
            sign:
              { positive: [{ at: 31036, type: s16, min: 1 }], negative: [{ at: 31036, type: s16, max: -1 }] }
          W: { at: 31036, type: s16 }
          SoC: { at: 31038 }
      - id: 803
        when: *h3Fitted
        valid: *h3Fitted
        points:
          ModTmpAvg: { at: 31037, type: s16, scale: 0.1 }
      - id: 714
        when: *h3Fitted
        repeating:
          points:
            PrtTyp: { value: ESS }
            DCWhAbs: { at: 32003, type: u32, scale: 100 }
            DCWhInj: { at: 32006, type: u32, scale: 100 }

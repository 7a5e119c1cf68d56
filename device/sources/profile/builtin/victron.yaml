# The system's own unit. It shows 0 for whatever it does not know.
format: 1
description: Victron GX
modbus: { unit: 100 }
identify:
  - { at: 800, type: text, size: 6, like: ["????????????"] }
  - { at: 843, max: 100 }
  - { at: 844, max: 2 }
models:
  - id: 1
    points:
      Mn: { value: Victron Energy }
      Md: { value: GX }
      SN: { at: 800, type: text, size: 6 }
  # Solar chargers, and PV inverters on either side of the inverter.
  - id: 160
    repeating:
      points:
        DCW:
          sum: [{ at: 850 }, { at: 808 }, { at: 809 }, { at: 810 }, { at: 811 }, { at: 812 }, { at: 813 }]
  - id: 203
    valid:
      [
        {
          at: 820,
          type: s16,
          not: [0],
          or: [{ at: 821, type: s16, not: [0] }, { at: 822, type: s16, not: [0] }],
        },
      ]
    points:
      W: { sum: [{ at: 820, type: s16 }, { at: 821, type: s16 }, { at: 822, type: s16 }] }
      WphA: { at: 820, type: s16, none: [0] }
      WphB: { at: 821, type: s16, none: [0] }
      WphC: { at: 822, type: s16, none: [0] }
  - id: 802
    when: &fitted [{ at: 840, min: 1, or: [{ at: 842, type: s16, not: [0] }, { at: 843, min: 1 }] }]
    valid: *fitted
    points:
      V: { at: 840, scale: 0.1, none: [0] }
      A: { at: 841, type: s16, scale: -0.1 }
      W: { at: 842, type: s16, scale: -1 }
      SoC: { at: 843, none: [0] }
      ChaSt: { at: 844, enum: { 0: HOLDING, 1: CHARGING, 2: DISCHARGING } }

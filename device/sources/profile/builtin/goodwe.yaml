format: 1
description: GoodWe ET, EH and BT
modbus: { unit: 247 }
identify:
  - { at: 35003, type: text, size: 8, like: ["?????ETU", "?????ETT", "?????EHU", "?????BTU", "?????HSB"] }
certain: true
optional:
  - { at: 36000, size: 45 }
  - { at: 37000, size: 24 }
models:
  - id: 1
    points:
      Mn: { value: GoodWe }
      Md: { at: 35011, type: text, size: 5 }
      SN: { at: 35003, type: text, size: 8 }
  - id: 160
    repeating:
      count: 4
      stride: 4
      points:
        DCV: { at: 35103, scale: 0.1 }
        DCW: { at: 35105, type: u32 }
  - id: 802
    when: [{ at: 35184, not: [0] }]
    points:
      V: { at: 35180, scale: 0.1 }
      W: { at: 35182, type: s32 }
      SoC: { at: 37007 }
      ChaSt: { at: 35184, enum: { 1: HOLDING, 2: DISCHARGING, 3: CHARGING } }

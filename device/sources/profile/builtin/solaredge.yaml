format: 1
description: SolarEdge StorEdge and Home Hub
modbus: { words: low-first, breaks: [0xE144, 0xE244] }
sunspec: true
optional:
  - { at: 0xE100, size: 0x100 }
  - { at: 0xE200, size: 0x100 }
models:
  - &common
    id: 1
    # An empty slot may still name a maker and a model.
    when: &fitted [{ at: 0xE140, not: [255] }, { at: 0xE142, type: f32, min: 1 }]
    points:
      Mn: { at: 0xE100, type: text, size: 16 }
      Md: { at: 0xE110, type: text, size: 16 }
      SN: { at: 0xE130, type: text, size: 16 }
  - &battery
    id: 802
    when: *fitted
    points:
      WHRtg: { at: 0xE142, type: f32, slow: true }
      W: { at: 0xE174, type: f32, scale: -1 }
      SoC: { at: 0xE184, type: f32 }
  - { <<: *common, shift: 0x100 }
  - { <<: *battery, shift: 0x100 }

# The SunSpec chain gives the inverter and the meter. PV is its DC power plus what these batteries take.
# Left out: V and A, which are those of the inverter's bus, and the counters, which can reset.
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
      Vr: { at: 0xE120, type: text, size: 16 }
      SN: { at: 0xE130, type: text, size: 16 }
  - &battery
    id: 802
    when: *fitted
    points:
      WHRtg: { at: 0xE142, type: f32, slow: true }
      W:
        at: 0xE174
        type: f32
        scale: -1
        # A battery that has gone leaves zeros, and `when` is judged only at a scan.
        valid: &present
          - at: 0xE182
            type: f32
            min: 1
            or: [{ at: 0xE184, type: f32, not: [0] }, { at: 0xE174, type: f32, not: [0] }]
      SoH: { at: 0xE182, type: f32, min: 1 }
      SoC: { at: 0xE184, type: f32, valid: *present }
      # The drivers name 6 and 7 differently, but in all of them the battery rests.
      ChaSt:
        at: 0xE186
        type: u32
        enum: { 0: "OFF", 1: HOLDING, 3: CHARGING, 4: DISCHARGING, 6: HOLDING, 7: HOLDING }
      State:
        at: 0xE186
        type: u32
        enum:
          {
            0: DISCONNECTED,
            1: STANDBY,
            2: INITIALIZING,
            3: CONNECTED,
            4: CONNECTED,
            5: FAULT,
            6: CONNECTED,
            7: CONNECTED,
          }
  - &temperature
    id: 803
    when: *fitted
    points:
      ModTmpAvg: { at: 0xE16C, type: f32, none: [0] }
  - { <<: *common, shift: 0x100 }
  - { <<: *battery, shift: 0x100 }
  - { <<: *temperature, shift: 0x100 }

format: 1
description: GoodWe ET, EH and BT
modbus: { unit: 247 }
identify:
  - at: 35003
    type: text
    size: 8
    like: ["?????ETU", "?????ETT", "?????ETL", "?????ETR", "?????ETC", "?????BTU", "?????BTN", "?????BTC"]
    or:
      - &onePhase {
          at: 35003,
          type: text,
          size: 8,
          like: ["?????EHU", "?????EHR", "?????EHB", "?????BHU", "?????HSB"],
        }
certain: true
optional:
  - { at: 35262, size: 5 }
  # Older firmware has a shorter block for the meter.
  - { at: 36000, size: 45 }
  - { at: 36045, size: 13 }
  - { at: 36058, size: 67 }
  - { at: 37000, size: 24 }
  - { at: 39000, size: 22 }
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
        DCA: { at: 35104, scale: 0.1 }
        DCW: { at: 35105, type: u32 }
  - id: 714
    repeating: { points: { PrtTyp: { value: PV }, DCWhInj: { at: 35191, type: u32, scale: 100 } } }
variants:
  - name: one phase
    when: [*onePhase]
    models:
      - &meter
        id: 203
        valid: &metered [{ at: 36004, is: [1], or: [{ at: 36025, type: s32, not: [0] }] }]
        points:
          <<: &flows
            W: { at: 36025, type: s32, scale: -1 }
            WphA: { at: 36019, type: s32, scale: -1 }
            WphB: { at: 36021, type: s32, scale: -1 }
            WphC: { at: 36023, type: s32, scale: -1 }
            Hz: { at: 36014, scale: 0.01, min: 1 }
            PhVphA: { at: 36052, scale: 0.1, min: 1 }
            PhVphB: { at: 36053, scale: 0.1, min: 1 }
            PhVphC: { at: 36054, scale: 0.1, min: 1 }
            AphA: { at: 36055, scale: 0.1, valid: [{ at: 36052, min: 1 }] }
            AphB: { at: 36056, scale: 0.1, valid: [{ at: 36053, min: 1 }] }
            AphC: { at: 36057, scale: 0.1, valid: [{ at: 36054, min: 1 }] }
          TotWhExp: { at: 36015, type: f32 }
          TotWhImp: { at: 36017, type: f32 }
      - &battery
        id: 802
        when: &fitted [{ at: 35184, not: [0] }]
        valid: *fitted
        points:
          V: { at: 35180, scale: 0.1 }
          A: { at: 35181, type: s16, scale: 0.1 }
          W: { at: 35182, type: s32 }
          ChaSt: { at: 35184, enum: &modes { 1: HOLDING, 2: DISCHARGING, 3: CHARGING } }
          # A working battery may leave the whole block of its BMS at 0.
          SoC: { at: 37007, valid: &hasBms [{ at: 37007, min: 1, or: [{ at: 37008, min: 1 }] }] }
          SoH: { at: 37008, min: 1 }
          Evt1:
            at: 37006
            bits: &alarms
              0: OVER_VOLT_ALARM
              1: UNDER_VOLT_ALARM
              2: OVER_TEMP_ALARM
              3: UNDER_TEMP_ALARM
              4: OVER_CHARGE_CURRENT_ALARM
              5: OVER_DISCHARGE_CURRENT_ALARM
              6: OTHER_ALARM
              7: OTHER_ALARM
              8: OTHER_ALARM
              9: OTHER_ALARM
              10: OTHER_ALARM
              11: OTHER_ALARM
              12: COMMUNICATION_ERROR
              13: OVER_TEMP_ALARM
              14: UNDER_VOLT_ALARM
              15: OVER_VOLT_ALARM
      - &temperature
        id: 803
        when: *fitted
        valid: *hasBms
        points:
          ModTmpAvg: { at: 37003, type: s16, scale: 0.1 }
      - &counters
        id: 714
        when: *fitted
        repeating:
          points:
            PrtTyp: { value: ESS }
            DCWhAbs: { at: 35206, type: u32, scale: 100 }
            DCWhInj: { at: 35209, type: u32, scale: 100 }
      - &inverter
        id: 101
        when: *fitted
        points:
          W: { at: 35137, type: s32 }
          TmpSnk: { at: 35176, type: s16, scale: 0.1 }
  # It is not known whether the counters cover both batteries, so they are left out.
  - name: ETT, with a second battery
    when:
      - &large { at: 35003, type: text, size: 8, like: ["?????ETT"] }
      - &second { at: 35266, is: [1, 2, 3] }
    models:
      - &newerMeter
        id: 203
        valid: *metered
        points:
          <<: *flows
          TotWhExp: { at: 36104, type: u64, scale: 10 }
          TotWhImp: { at: 36120, type: u64, scale: 10 }
      - { <<: *inverter, id: 103, when: [] }
      - *battery
      - *temperature
      - id: 802
        valid: [*second]
        points:
          V: { at: 35262, scale: 0.1 }
          A: { at: 35263, type: s16, scale: 0.1 }
          W: { at: 35264, type: s32 }
          ChaSt: { at: 35266, enum: *modes }
          SoC: { at: 39005, valid: &hasSecondBms [{ at: 39005, min: 1, or: [{ at: 39006, min: 1 }] }] }
          SoH: { at: 39006, min: 1 }
          Evt1: { at: 39004, bits: *alarms }
      - id: 803
        valid: *hasSecondBms
        points:
          ModTmpAvg: { at: 39001, type: s16, scale: 0.1 }
  - name: ETT
    when: [*large]
    models: [*newerMeter, *battery, *temperature, *counters, { <<: *inverter, id: 103 }]
  - name: three phases
    when: []
    models: [*meter, *battery, *temperature, *counters, { <<: *inverter, id: 103 }]

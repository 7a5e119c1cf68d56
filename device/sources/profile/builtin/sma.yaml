# SMA's own registers, on unit 3. Its SunSpec chain is on unit 126.
format: 1
description: SMA hybrid and battery inverters
modbus: { unit: 3 }
sunspec: false
identify:
  # Solar, battery and hybrid inverters.
  - { at: 30051, type: u32, is: [8001, 8007, 8009] }
optional:
  - { at: 30057, size: 2 }
  - { at: 30961, size: 2 }
  - { at: 30967, size: 2 }
  - { at: 31393, size: 4 }
  - { at: 31397, size: 8 }
models:
  - id: 1
    points:
      Mn: { value: SMA }
      Md: { at: 30053, type: u32 }
      SN: { at: 30057, type: u32, min: 1 }
  - id: 203
    valid:
      - {
          at: 30581,
          type: u32,
          min: 1,
          or: [{ at: 30865, type: s32, min: 1 }, { at: 30867, type: s32, min: 1 }],
        }
    points:
      W: { sum: [{ at: 30865, type: s32 }, { at: 30867, type: s32, scale: -1 }] }
      TotWhImp: { at: 30581, type: u32 }
      TotWhExp: { at: 30583, type: u32 }
variants:
  # It has no PV, and its AC power is the battery's.
  - name: battery inverter
    when: [{ at: 30051, type: u32, is: [8007] }]
    models:
      - id: 802
        when: &fitted
          - {
              at: 30845,
              type: u32,
              min: 1,
              or: [{ at: 30851, type: u32, min: 2000 }, { at: 30843, type: s32, not: [0] }],
            }
        valid: *fitted
        points:
          <<: &battery
            A: { at: 30843, type: s32, scale: 0.001 }
            SoC: { at: 30845, type: u32 }
            V: { at: 30851, type: u32, scale: 0.01 }
          W: { at: 30775, type: s32 }
      - &temperature
        id: 803
        when: *fitted
        valid: *fitted
        points:
          ModTmpAvg: { at: 30849, type: s32, scale: 0.1 }
      - &counters
        id: 714
        when: *fitted
        repeating:
          points:
            PrtTyp: { value: ESS }
            DCWhAbs: { at: 31397, type: u64 }
            DCWhInj: { at: 31401, type: u64 }
  - name: hybrid
    when: []
    models:
      # The first input lies apart from the others.
      - { id: 160, repeating: { points: { DCW: { at: 30773, type: s32 } } } }
      - { id: 160, repeating: { count: 2, stride: 6, points: { DCW: { at: 30961, type: s32 } } } }
      - id: 802
        when: *fitted
        valid: *fitted
        points:
          <<: *battery
          W: { sum: [{ at: 31395, type: u32 }, { at: 31393, type: u32, scale: -1 }] }
      - *temperature
      - *counters
      - id: 103
        when: *fitted
        points:
          W: { at: 30775, type: s32 }

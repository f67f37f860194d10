id: meter-teros-11
title: METER TEROS 11
sources:
  - Open-Smart-Irrigation/osi-os on GitHub, docs/devices/sdi12-protocol-audit, which quotes METER's guides
  - EnviroDIY/ModularSensors on GitHub, src/sensors/MeterTeros11.cpp
match: { vendors: [METER], models: [TER11] }
concurrent: false
measurements:
  - command: M
    fields:
      - { key: counts }
      - { key: temperature, min: -40, max: 60 }
derived:
  # METER's equation for mineral soil. For a substrate, set calibration: { type: teros-soilless }.
  - { key: vwc, from: counts, polynomial: [-69.56, 3.879e-2] }
  - { key: permittivity, from: counts, polynomial: [-43.39, 5.276e-2, -2.08e-5, 2.887e-9], squared: true }
# The sample is from a real sensor in air.
sample:
  identity: "13METER   TER11 303T11-00044991"
  replies:
    M: "+1820.29+20.9"
  values: { counts: 1820.29, temperature: 20.9, vwc: 1.05, permittivity: 1.3 }

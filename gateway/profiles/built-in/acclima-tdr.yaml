id: acclima-tdr
title: Acclima TDR-305, TDR-310 and TDR-315
sources:
  - Acclima TDR Soil Moisture Sensor User Manual
  - Acclima TDR-315, TDR-315L and TDR-310S manual, January 2017 (currents of the older models)
match:
  vendors: [Acclima]
  # Acclima also makes air and TDT sensors, so the vendor alone is not enough.
  models: [TR305*, TR310*, TR315*, TDR305*, TDR310*, TDR315*]
current: 80mA
# From the traces of one TDR-315. docs/waveforms.md tells how to calibrate it.
timeOffsetPs: 830
variants:
  - { models: [TR305*, TDR305*], rodLength: 5cm }
  - { models: [TR310*, TDR310*], rodLength: 10cm }
  - { models: [TR315*, TDR315*], rodLength: 15cm }
  - { models: [TDR315, TR315], current: 300mA }
  - { models: [TR310S], current: 170mA }
measurements:
  - command: M
    fields:
      - { key: vwc }
      - { key: temperature, min: -40, max: 60 }
      - { key: permittivity }
      - { key: bulk_ec, max: 10000 }
      - { key: pore_ec, max: 55000 }
# The sample is the manual's identity with a real probe's values.
sample:
  identity: "14Acclima TR310W1.320008059"
  replies:
    M: "+24.2+25.5+13.0+44+392"
  values: { vwc: 24.2, temperature: 25.5, permittivity: 13, bulk_ec: 44, pore_ec: 392 }

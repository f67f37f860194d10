id: meter-teros-54
title: METER TEROS 54
sources:
  - The SDI-12 driver of the OPEnS lab's Loom library, for the order; its versions disagree on the unit of water
match: { vendors: [METER], models: [TER54] }
measurements:
  - command: M
    # At 15, 30, 45 and 60 cm. Sources disagree on whether water comes as counts or as m³/m³, so it is not
    # called vwc. Once you know, calibrate: { type: polynomial, of: water_raw, … }.
    perDepth: true
    fields:
      - { key: water_raw, label: Water as sent }
      - { key: temperature }
# The sample is made up to fit the sources.
sample:
  identity: "13METER   TER54 100T54-0000001"
  replies:
    M: "+1+20.5+2+19.5+3+18.5+4+17.5"
  values:
    {
      water_raw_1: 1,
      temperature_1: 20.5,
      water_raw_2: 2,
      temperature_2: 19.5,
      water_raw_3: 3,
      temperature_3: 18.5,
      water_raw_4: 4,
      temperature_4: 17.5,
    }

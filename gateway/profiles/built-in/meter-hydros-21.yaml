id: meter-hydros-21
title: METER HYDROS 21 and Decagon CTD
sources:
  - EnviroDIY/ModularSensors on GitHub, src/sensors/MeterHydros21.h
  - RIOT-OS/RIOT on GitHub, tests/pkg/arduino_sdi_12/README.md
match: { vendors: [METER, DECAGON], models: [CTD*, HYD21] }
# No source shows the model HYD21. If yours calls itself otherwise, choose this profile in its entry.
measurements:
  - command: M
    fields:
      - { key: water_depth }
      - { key: water_temperature }
      - { key: water_ec, max: 120000 }
# The sample is from a real sensor.
sample:
  identity: "13DECAGON CTD-103991059303507"
  replies:
    M: "+35+26.4+0"
  values: { water_depth: 35, water_temperature: 26.4, water_ec: 0 }

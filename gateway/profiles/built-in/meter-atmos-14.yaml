id: meter-atmos-14
title: METER ATMOS 14
sources:
  - Libelium/waspmoteapi on GitHub, libraries/SensorXtr/WaspSensorXtr.cpp
match: { vendors: [METER, DECAGON], models: [ATM14, VP-4] }
measurements:
  - command: M
    fields:
      - { key: vapor_pressure }
      - { key: air_temperature, min: -40, max: 80 }
      - { key: humidity, scale: 100 }
      - { key: air_pressure }
# The sample is made up to fit the sources.
sample:
  identity: "13METER   ATM14 100A14-0000001"
  replies:
    M: "+1.33+21.4+0.522+98.31"
  values: { vapor_pressure: 1.33, air_temperature: 21.4, humidity: 52.2, air_pressure: 98.31 }

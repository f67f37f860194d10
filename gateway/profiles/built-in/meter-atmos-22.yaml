id: meter-atmos-22
title: METER ATMOS 22
sources:
  - MeterAtmos22.h, in a derivative of EnviroDIY/ModularSensors
  - https://manualmachine.com/meter/atmos22/17924063-user-manual
match: { vendors: [METER], models: [ATM22] }
measurements:
  - command: M
    # Averages since the last reading. Poll no more often than every 10 s.
    fields:
      - { key: wind_speed, max: 30 }
      - { key: wind_direction }
      - { key: wind_gust }
      - { key: air_temperature }
errorCodes:
  - { value: -9999, meaning: the measurement failed }
  - { value: -9992, meaning: the sensor has lost its calibration }
  - { value: -9991, meaning: the supply is too low }
  - { value: -9990, meaning: the wind could not be measured }
# The sample is a made-up identity with real values.
sample:
  identity: "13METER   ATM22 100A22-0000001"
  replies:
    M: "+0.05+156.1+0.05+22.9"
  values: { wind_speed: 0.05, wind_direction: 156.1, wind_gust: 0.05, air_temperature: 22.9 }

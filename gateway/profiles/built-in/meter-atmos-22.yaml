id: meter-atmos-22
title: METER ATMOS 22
sources:
  - https://www.metergroup.com/environment/articles/tech-note-ds-2-to-atmos-22/
  - MeterAtmos22.h, in a derivative of EnviroDIY/ModularSensors
  - https://manualmachine.com/meter/atmos22/17924063-user-manual
match: { vendors: [METER], models: [ATM22] }
minInterval: 20s
measurements:
  - command: M
    # Averages since the last reading.
    fields:
      - { key: wind_speed, max: 30 }
      - { key: wind_direction }
      - { key: wind_gust }
      - { key: air_temperature }
# The sample is a made-up identity with real values.
sample:
  identity: "13METER   ATM22 100A22-0000001"
  replies:
    M: "+0.05+156.1+0.05+22.9"
  values: { wind_speed: 0.05, wind_direction: 156.1, wind_gust: 0.05, air_temperature: 22.9 }

id: meter-atmos-41
title: METER ATMOS 41
sources:
  - mausam18/ATMOS41 on GitHub, ATMOS41.ino, and two other public drivers
  - https://manualmachine.com/meter/atmos41/17920703-user-manual
match: { vendors: [METER], models: [ATM41, AT41G2] }
# No source tells which commands leave the sums alone, so those that give the weather are taken to reset them.
resetBy: [R0, RC0, R3, RC3, R7, RC7]
measurements:
  - command: C
    # Humidity is 0-1 in the one real row found. A unit that sent percent would be flagged out-of-range.
    fields:
      - { key: solar_radiation }
      - { key: precipitation, resets: true }
      - { key: lightning_strikes, label: Lightning strikes, resets: true }
      - { key: lightning_distance, label: Lightning distance, unit: km }
      - { key: wind_speed }
      - { key: wind_direction }
      - { key: wind_gust }
      - { key: air_temperature }
      - { key: vapor_pressure }
      - { key: air_pressure }
      - { key: humidity, scale: 100 }
      - { key: sensor_temperature }
      - { key: tilt_x, label: Tilt X, unit: "°" }
      - { key: tilt_y, label: Tilt Y, unit: "°" }
      - { key: unused, omit: true }
      - { key: wind_north, label: Wind from the north, unit: m/s }
      - { key: wind_east, label: Wind from the east, unit: m/s }
      - { key: wind_gust, omit: true }
# The sample is a real row from a Campbell ClimaVUE 50, which has the same 18 values.
sample:
  identity: "13METER   ATM41 529ATM-410005622"
  replies:
    C: "+26+0.000+0+0+0.93+246.3+2.65+11.0+1.18+100.83+0.900+10.8+0.2+1.7+0-0.38-0.86+2.65"
  values:
    {
      solar_radiation: 26,
      precipitation: 0,
      lightning_strikes: 0,
      lightning_distance: 0,
      wind_speed: 0.93,
      wind_direction: 246.3,
      wind_gust: 2.65,
      air_temperature: 11,
      vapor_pressure: 1.18,
      air_pressure: 100.83,
      humidity: 90,
      sensor_temperature: 10.8,
      tilt_x: 0.2,
      tilt_y: 1.7,
      wind_north: -0.38,
      wind_east: -0.86,
    }

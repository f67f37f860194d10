id: campbell-rainvue-mm
title: Campbell Scientific RainVUE, in millimetres
revision: 2
sources:
  - "https://manualshive.com/ru/manual/campbell/rainvue-series/3912341?page=19"
# The model is inferred. If yours calls itself otherwise, choose this profile in its entry.
match: { vendors: [Campbell], models: [RV10MM] }
# Of all its commands, only the plain M1 leaves the sums alone.
resetBy: [MC1, C1, CC1, R1, RC1]
measurements:
  - command: M
    fields: &rain
      - { key: precipitation, resets: true }
      - { key: tips, label: Bucket tips, resets: true }
      - { key: precipitation_total, label: Rain in all, unit: mm }
      - { key: rain_intensity, label: Mean rain intensity, unit: mm/h, resets: true }
      - { key: rain_intensity_peak, label: Peak rain intensity, unit: mm/h, resets: true }
  - { command: R0, optional: true, fields: *rain }
  - command: M1
    optional: true
    fields:
      - { key: supply_voltage }
      - { key: sensor_temperature }
      - { key: tilt, label: Tilt, unit: "°" }
      - { key: days_since_rain, label: Time since rain, unit: d }
      - { key: battery_voltage, label: Battery voltage, unit: V }
# The sample is made up to fit the source.
sample:
  identity: "14CampbellRV10MM1001234"
  replies:
    M: "+0.5+5+120.4+6+12"
  values:
    { precipitation: 0.5, tips: 5, precipitation_total: 120.4, rain_intensity: 6, rain_intensity_peak: 12 }

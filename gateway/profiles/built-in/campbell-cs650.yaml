id: campbell-cs650
title: Campbell Scientific CS650 and CS655
sources:
  - "https://manualshive.com/ru/manual/campbell/cs650/3866939?page=23"
  - "https://manualshive.com/en/manual/campbell/cs650/3864678?page=52"
match: { vendors: [Campbell], models: [CS65*] }
# Its operating system's version comes before it.
serialAfter: "="
current: 45mA
measurements:
  - command: M
    fields:
      - { key: vwc, scale: 100 }
      - { key: bulk_ec, scale: 1000, max: 8000 }
      - { key: temperature }
  - command: M1
    fields:
      - { key: permittivity }
      - { key: bulk_ec, scale: 1000, max: 8000 }
      - { key: temperature }
  - command: M2
    optional: true
    revision: 2
    fields:
      - &period { key: period, label: Period, unit: µs }
      - &ratio { key: voltage_ratio, label: Voltage ratio }
      - { key: temperature }
  # M3 gives an error code for a doubtful value, where M4 gives the value.
  - command: M3
    optional: true
    revision: 2
    fields: &all
      - { key: vwc, scale: 100 }
      - { key: bulk_ec, scale: 1000, max: 8000 }
      - { key: temperature }
      - { key: permittivity }
      - *period
      - *ratio
  - { command: M4, optional: true, revision: 2, fields: *all }
errorCodes:
  - { value: 9999999, meaning: the value is outside what the sensor can measure }
# The sample is the manual's identity with made-up values.
sample:
  identity: "13CampbellCS65X 000Std.00.35=2196405"
  replies:
    M: "+0.25+0.07+18.3"
    M1: "+13.4+0.07+18.3"
  values: { vwc: 25, bulk_ec: 70, temperature: 18.3, permittivity: 13.4 }

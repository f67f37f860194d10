id: truebner-smt100
title: Truebner SMT100
sources:
  - truebnersmt100sdi12.cpp, a public driver from Université Clermont Auvergne
  - http://www.truebner.de/en/smt100
match: { vendors: [TRUEBNER], models: [SMT100] }
current: 40mA
measurements:
  - command: M
    fields:
      - { key: raw_count, label: Raw count }
      - { key: permittivity }
      - { key: vwc }
      - { key: temperature, min: -40, max: 80 }
      - { key: supply_voltage }
# The sample is an emulator's identity with made-up values.
sample:
  identity: "13TRUEBNERSMT100038241127102256"
  replies:
    M: "+14000+13.0+24.3+19.2+11.9"
  values: { raw_count: 14000, permittivity: 13, vwc: 24.3, temperature: 19.2, supply_voltage: 11.9 }

id: acclima-tdt
title: Acclima TDT
revision: 2
sources:
  - A public SDI-12 logger that tells it by its model
match: { vendors: [Acclima], models: [TDT*, "0030*"] }
measurements:
  - command: M
    # No source gives the units of water content and EC. Once you know, calibrate: { type: topp }, for one.
    fields:
      - { key: water_raw, label: Water content as sent }
      - { key: temperature }
      - { key: permittivity }
      - { key: bulk_ec_raw, label: Bulk EC as sent }
# The sample is made up to fit the source.
sample:
  identity: "13Acclima TDT   1.01234567"
  replies:
    M: "+24.31+18.5+13.0+0.05"
  values: { water_raw: 24.31, temperature: 18.5, permittivity: 13, bulk_ec_raw: 0.05 }

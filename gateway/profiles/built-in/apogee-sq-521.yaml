id: apogee-sq-521
title: Apogee SQ-521
revision: 2
sources:
  - Two public SDI-12 drivers and their test fixtures
match: { vendors: [Apogee*], models: [SQ-521] }
measurements:
  - command: M
    fields:
      - { key: ppfd }
# The sample is a fixture's identity with a made-up value.
sample:
  identity: "13APOGEE  SQ-5211043043"
  replies:
    M: "+1520.4"
  values: { ppfd: 1520.4 }

id: apogee-sq-421
title: Apogee SQ-421
sources:
  - https://www.manualshelf.com/manual/fgi/sq-421-ss/user-manual-english/page-14.html
match: { vendors: [Apogee*], models: [SQ-421, Q-421*] }
# The manual prints the vendor one character short, which would move the model by one.
current: 2mA
measurements:
  - command: C
    fields:
      - { key: ppfd }
# The sample is a made-up identity with the manual's value.
sample:
  identity: "13Apogee  SQ-4211001234"
  replies:
    C: "+2000.0"
  values: { ppfd: 2000 }

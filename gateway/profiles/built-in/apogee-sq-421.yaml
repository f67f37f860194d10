id: apogee-sq-421
title: Apogee SQ-421
sources:
  - https://www.manualshelf.com/manual/fgi/sq-421-ss/user-manual-english/page-13.html
  - https://www.manualshelf.com/manual/fgi/sq-421-ss/user-manual-english/page-14.html
match: { vendors: [Apogee*], models: [SQ-421, Q-421*] }
# The manual prints the vendor one character short, which would move the model by one.
current: 2mA
measurements:
  - command: C2
    revision: 2
    fields: &sunlight
      - { key: ppfd, keyIfTaken: ppfd_sunlight, label: "Photosynthetic light, calibrated for sunlight" }
  - command: C
    fields: &electric
      - { key: ppfd, keyIfTaken: ppfd_electric, label: "Photosynthetic light, calibrated for electric light" }
  - { command: M2, optional: true, revision: 2, fields: *sunlight }
  - { command: M, optional: true, revision: 2, fields: *electric }
  - command: M1
    optional: true
    revision: 2
    fields:
      - { key: signal, label: Signal, unit: mV }
  - command: M3
    optional: true
    revision: 2
    fields:
      - { key: ppfd, keyIfTaken: ppfd_immersed, label: "Photosynthetic light, calibrated for under water" }
# The sample is a made-up identity, with the manual's value for C and a made-up one for C2.
sample:
  identity: "13Apogee  SQ-4211001234"
  replies:
    C2: "+2240.0"
    C: "+2000.0"
  values: { ppfd: 2240, ppfd_electric: 2000 }

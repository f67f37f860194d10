id: aquacheck
title: AquaCheck
revision: 2
sources:
  - cesar17Almeida/savia_c on GitHub, tools/sdi12_bringup/AQUACHECK_RESPONSES.md
match: { vendors: [AquaChck], models: [ACHSDI, ACCSDI] }
measurements:
  # A scaled frequency, which is not water content.
  - command: M
    perDepth: true
    fields:
      - { key: scaled_frequency, label: Scaled frequency, min: -5, max: 120 }
  - command: M1
    perDepth: true
    fields:
      - { key: temperature }
# The sample is made up to fit the source.
sample:
  identity: "13AquaChckACHSDI043S000001"
  replies:
    M: "+61.5+72.25"
    M1: "+21.5+20.0"
  values: { scaled_frequency_1: 61.5, scaled_frequency_2: 72.25, temperature_1: 21.5, temperature_2: 20 }

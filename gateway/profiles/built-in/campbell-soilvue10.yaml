id: campbell-soilvue10
title: Campbell Scientific SoilVUE10, 5 to 50 cm
sources:
  - aphalo/weather-viikki-field-2024 on GitHub, logger-programs/TowerViikki2024-04.CR6
# No source shows its identity, so nothing matches: write profile: campbell-soilvue10 in its entry.
measurements:
  # At 5, 10, 20, 30, 40 and 50 cm. No source confirms the commands for the deeper levels of a 1 m probe.
  - command: M1
    perDepth: true
    fields: &level
      - { key: vwc, scale: 100 }
      - { key: permittivity }
      - { key: temperature }
      - { key: bulk_ec, scale: 1000 }
  - { command: M2, perDepth: true, firstDepth: 2, fields: *level }
  - { command: M3, perDepth: true, firstDepth: 3, fields: *level }
  - { command: M4, perDepth: true, firstDepth: 4, fields: *level }
  - { command: M5, perDepth: true, firstDepth: 5, fields: *level }
  - { command: M6, perDepth: true, firstDepth: 6, fields: *level }
# The sample is made up, and has two levels only.
sample:
  identity: "13CampbellSAMPLE000"
  replies:
    M1: "+0.21+11.1+19.5+0.05"
    M2: "+0.25+13.4+18.5+0.07"
  values:
    {
      vwc_1: 21,
      permittivity_1: 11.1,
      temperature_1: 19.5,
      bulk_ec_1: 50,
      vwc_2: 25,
      permittivity_2: 13.4,
      temperature_2: 18.5,
      bulk_ec_2: 70,
    }

id: decagon-5tm
title: Decagon 5TM
revision: 2
sources:
  - EnviroDIY/ModularSensors on GitHub, src/sensors/Decagon5TM.cpp
match: { vendors: [DECAGON, METER], models: [5TM*] }
measurements:
  - command: M
    fields:
      - { key: permittivity }
      - { key: temperature }
derived:
  # Topp's equation. The sensor sends no water content of its own.
  - { key: vwc, from: permittivity, polynomial: [-5.3, 2.92, -5.5e-2, 4.3e-4] }
# The sample is made up to fit the source.
sample:
  identity: "13DECAGON 5TM   400"
  replies:
    M: "+13.00+24.7"
  values: { permittivity: 13, temperature: 24.7, vwc: 24.31 }

id: decagon-5te
title: Decagon 5TE
sources:
  - Libelium/waspmoteapi on GitHub, libraries/SensorXtr/WaspSensorXtr.cpp
match: { vendors: [DECAGON, METER], models: [5TE*] }
measurements:
  - command: M
    fields:
      - { key: permittivity }
      - { key: bulk_ec, scale: 1000 }
      - { key: temperature }
derived:
  # Topp's equation. The sensor sends no water content of its own.
  - { key: vwc, from: permittivity, polynomial: [-5.3, 2.92, -5.5e-2, 4.3e-4] }
# The sample is a real identity with made-up values.
sample:
  identity: "13DECAGON 5TE   365"
  replies:
    M: "+13.00+0.44+24.7"
  values: { permittivity: 13, bulk_ec: 440, temperature: 24.7, vwc: 24.31 }

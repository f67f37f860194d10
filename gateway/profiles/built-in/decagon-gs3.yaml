id: decagon-gs3
title: Decagon GS3
sources:
  - "https://www.easymanua.ls/decagon-devices/gs3/manual?p=8"
  - Libelium/waspmoteapi on GitHub, libraries/SensorXtr/WaspSensorXtr.cpp
match: { vendors: [DECAGON, METER], models: [GS3*] }
correctsEc: true
measurements:
  - command: M
    fields:
      - { key: permittivity }
      - { key: temperature }
      - { key: bulk_ec }
derived:
  # Topp's equation. The sensor sends no water content of its own.
  - { key: vwc, from: permittivity, polynomial: [-5.3, 2.92, -5.5e-2, 4.3e-4] }
# The sample is the manual's.
sample:
  identity: "13DECAGON GS3   337631800001"
  replies:
    M: "+22.0+21.8+1302"
  values: { permittivity: 22, temperature: 21.8, bulk_ec: 1302, vwc: 36.9 }

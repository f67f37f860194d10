id: meter-teros-21
title: METER TEROS 21, and Decagon MPS-2 and MPS-6
sources:
  - "https://manualshive.com/en/manual/meter/teros-21/1777630?page=8"
  - https://metergroup.com/products/teros-21/teros-21-tech-specs/
  - Libelium/waspmoteapi on GitHub, libraries/SensorXtr/WaspSensorXtr.cpp
match: { vendors: [METER, DECAGON], models: [TER21, MPS-2, MPS-6] }
current: 16mA
measurements:
  - command: M
    fields:
      - { key: matric_potential, min: -100000 }
      - { key: temperature, min: -40, max: 60 }
# The sample is the manual's identity with a real MPS-2's values.
sample:
  identity: "13METER   TER21 389631800001"
  replies:
    M: "-3661.3+20.0"
  values: { matric_potential: -3661.3, temperature: 20 }

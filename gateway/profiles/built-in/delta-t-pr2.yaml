id: delta-t-pr2
title: Delta-T PR2/4 and PR2/6
revision: 2
sources:
  - GeoMop/HLAVO on GitHub
  - Open-Smart-Irrigation/osi-os on GitHub, docs/devices/sdi12-protocol-audit
match: { vendors: [Delta-T], models: [PR2SDI] }
measurements:
  # Its other commands can be redefined. For water content in mineral soil, set
  # calibration: { type: sqrt-linear, slope: 0.11905, intercept: -0.19048, unit: m3/m3 }.
  - command: M
    perDepth: true
    fields:
      - { key: permittivity }
# The sample is made up to fit the sources.
sample:
  identity: "13Delta-T PR2SDI1.1PR2/6-000001"
  replies:
    M: "+9.0+12.25+16.0+16.8"
  values: { permittivity_1: 9, permittivity_2: 12.25, permittivity_3: 16, permittivity_4: 16.8 }

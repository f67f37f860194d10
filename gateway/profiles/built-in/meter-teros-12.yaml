id: meter-teros-12
title: METER TEROS 12
sources:
  - Open-Smart-Irrigation/osi-os on GitHub, docs/devices/sdi12-protocol-audit, which quotes METER's guides
  - https://metergroup.com/products/teros-12/teros-12-tech-specs/
match: { vendors: [METER], models: [TER12] }
# Its C command does not follow the standard's rules.
concurrent: false
correctsEc: true
measurements:
  - command: M
    # The guides for firmware 1.x disagree on the unit of EC; the whole numbers that it sends fit only µS/cm.
    fields:
      - { key: counts }
      - { key: temperature, min: -40, max: 60 }
      - { key: bulk_ec, max: 20000 }
derived:
  # METER's equation for mineral soil. For a substrate, set calibration: { type: teros-soilless }.
  - { key: vwc, from: counts, polynomial: [-69.56, 3.879e-2] }
  - { key: permittivity, from: counts, polynomial: [-43.39, 5.276e-2, -2.08e-5, 2.887e-9], squared: true }
# The sample is from real sensors.
sample:
  identity: "13METER   TER12 112T12-00024895"
  replies:
    M: "+2038.84+16.1+39"
  values: { counts: 2038.84, temperature: 16.1, bulk_ec: 39, vwc: 9.53, permittivity: 4.77 }

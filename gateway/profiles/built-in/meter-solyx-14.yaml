id: meter-solyx-14
title: METER SOLYX 14
revision: 2
sources:
  - A public driver, which reads it with aXR0!. That M gives the same values is inferred
match: { vendors: [METER], models: [SLYX14] }
measurements:
  - command: M
    # No source gives the unit of the EC.
    fields:
      - { key: permittivity }
      - { key: temperature }
      - { key: bulk_ec_raw, label: Bulk EC as sent }
# The sample is made up to fit the source.
sample:
  identity: "14METER   SLYX14100SX140000001"
  replies:
    M: "+13.00+21.5+0.12"
  values: { permittivity: 13, temperature: 21.5, bulk_ec_raw: 0.12 }

id: stevens-hydraprobe
title: Stevens HydraProbe, firmware 6
sources:
  - https://manualspro.net/164681-stevens-hydraprobe-sdi-12-professional-fw-user-guide
  - belveder79/meshtastic-firmware on GitHub, src/modules/Telemetry/Sensor/RAK13010Sensor.cpp
match: { vendors: [STEVENSW], models: [056012], firmware: [6.*] }
# On older firmware the user can change what M sends, so it is read generically.
current: 10mA
measurements:
  - command: M
    # No source gives the unit of the pore-water EC, so it stays in raw.
    fields:
      - { key: vwc, scale: 100 }
      - { key: bulk_ec_at25, scale: 10000 }
      - { key: temperature }
      - { key: fahrenheit, omit: true }
      - { key: bulk_ec, scale: 10000 }
      - { key: permittivity }
      - { key: imaginary_permittivity, label: Imaginary permittivity }
      - { key: pore_ec, omit: true }
      - { key: loss_tangent, label: Loss tangent }
# The sample is from a real sensor in air.
sample:
  identity: "12STEVENSW0560126.302GSN00289667"
  replies:
    M: "+0.000+0.001+25.0+77.1+0.001+1.701+0.295-0.038+0.173"
  values:
    {
      vwc: 0,
      bulk_ec_at25: 10,
      temperature: 25,
      bulk_ec: 10,
      permittivity: 1.701,
      imaginary_permittivity: 0.295,
      loss_tangent: 0.173,
    }

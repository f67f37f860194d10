id: apogee-si-4xx
title: Apogee SI-411, SI-421, SI-431 and SI-4H1
sources:
  - https://manualslook.com/es/manual/1743484/page-13
match: { vendors: [Apogee*], models: [SI-4*, I-4*] }
# The manual prints the vendor one character short, which would move the model by one.
measurements:
  - command: M1
    fields:
      - { key: surface_temperature }
      - { key: sensor_temperature }
  - command: M
    optional: true
    revision: 2
    fields:
      - { key: surface_temperature }
  - command: M2
    optional: true
    revision: 2
    fields:
      - { key: signal, label: Signal, unit: mV }
      - { key: sensor_temperature }
# The sample is a made-up identity with the manual's values.
sample:
  identity: "13Apogee  SI-4111001234"
  replies:
    M1: "+23.4563+35.1236"
  values: { surface_temperature: 23.4563, sensor_temperature: 35.1236 }

id: meter
title: Every METER and Decagon sensor
sources:
  - Open-Smart-Irrigation/osi-os on GitHub, docs/devices/sdi12-protocol-audit, which quotes METER's guides
match: { vendors: [METER, DECAGON], models: ["*"] }
# Exact values, because dry soil has water potentials just as large and negative.
errorCodes:
  - { value: -9999, meaning: the measurement failed }
  - { value: -9992, meaning: the sensor has lost its calibration }
  - { value: -9991, meaning: the supply is too low }
  - { value: -9990, meaning: the value could not be measured this time }

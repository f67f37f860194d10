id: sentek-enviroscan
title: Sentek EnviroSCAN, EnviroSMART and EasyAG
sources:
  - "https://azmanual.top/manuals/415951/campbell-scientific-easyag-probe-for-soil-volumetric-water-content-profiles.html?page=41"
  - Open-Smart-Irrigation/osi-os on GitHub, for a real exchange
match: { vendors: [SENTEK], models: [XEPI, XPI, IPI] }
# Its C commands are numbered differently from its M commands.
concurrent: false
current: 200mA
measurements:
  # Millimetres in 10 cm are percent. A level whose coefficients were never set sends a scaled frequency
  # below about 1 instead, which the lower limit flags.
  - command: M
    perDepth: true
    fields: &level
      - { key: vwc, min: 1.2 }
  - { command: M1, perDepth: true, firstDepth: 10, fields: *level }
  # An index of salinity, which is not an EC.
  - command: M2
    optional: true
    revision: 2
    perDepth: true
    fields: &salinity
      - { key: salinity_index, label: Salinity index }
  - { command: M3, optional: true, revision: 2, perDepth: true, firstDepth: 10, fields: *salinity }
# The sample is six levels of a real probe.
sample:
  identity: "12SENTEK  XEPI  139D938D7150000"
  replies:
    M: "+28.27938+37.45271+41.05683+46.21098+38.87460+44.38053"
  values:
    { vwc_1: 28.27938, vwc_2: 37.45271, vwc_3: 41.05683, vwc_4: 46.21098, vwc_5: 38.8746, vwc_6: 44.38053 }

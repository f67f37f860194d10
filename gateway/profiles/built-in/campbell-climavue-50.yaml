id: campbell-climavue-50
title: Campbell Scientific ClimaVUE 50
revision: 2
like: meter-atmos-41
sources:
  - "https://www.easymanua.ls/campbell/climavue-50/manual?p=24"
match: { vendors: [CAMPBELL], models: [CLIM50] }
errorCodes:
  - { value: -9999, meaning: the measurement failed }
  - { value: -9992, meaning: the sensor has lost its calibration }
  - { value: -9991, meaning: the supply is too low }
  - { value: -9990, meaning: the value could not be measured this time }
# The sample is a real row under a made-up serial number.
sample:
  identity: "13CAMPBELLCLIM50501VUE-500000001"
  replies:
    C: "+26+0.000+0+0+0.93+246.3+2.65+11.0+1.18+100.83+0.900+10.8+0.2+1.7+0-0.38-0.86+2.65"
  values:
    {
      solar_radiation: 26,
      precipitation: 0,
      lightning_strikes: 0,
      lightning_distance: 0,
      wind_speed: 0.93,
      wind_direction: 246.3,
      wind_gust: 2.65,
      air_temperature: 11,
      vapor_pressure: 1.18,
      air_pressure: 100.83,
      humidity: 90,
      sensor_temperature: 10.8,
      tilt_x: 0.2,
      tilt_y: 1.7,
      wind_north: -0.38,
      wind_east: -0.86,
    }

# Paste into a dashboard's raw editor. Home Assistant makes entity ids from the labels; these are the demo's.
views:
  - title: Soil
    cards:
      - type: gauge
        name: Tomatoes, depletion
        entity: sensor.tomatoes_depletion_share
        max: 130
        needle: true
        severity: { green: 0, yellow: 75, red: 100 }
      - type: history-graph
        title: Water content by depth
        hours_to_show: 168
        entities:
          - sensor.tomatoes_10_cm_water_content
          - sensor.tomatoes_30_cm_water_content
          - sensor.tomatoes_50_cm_water_content
      - type: entities
        entities:
          - binary_sensor.tomatoes_needs_water
          - binary_sensor.tomatoes_10_cm_self_check
          - button.tomatoes_10_cm_measure_now
          - button.tomatoes_10_cm_capture_waveform
      - type: picture-entity
        entity: image.tomatoes_10_cm_last_waveform

# Paste into a dashboard's raw editor. Entity ids begin with the id of the sensor or zone; these are the demo's.
views:
  - title: Soil
    cards:
      - type: gauge
        name: Tomatoes, depletion
        entity: sensor.bed_1_depletion_percent
        max: 130
        needle: true
        severity: { green: 0, yellow: 75, red: 100 }
      - type: history-graph
        title: Water content by depth
        hours_to_show: 168
        entities:
          - sensor.bed_1_10cm_vwc
          - sensor.bed_1_30cm_vwc
          - sensor.bed_1_50cm_vwc
      - type: entities
        entities:
          - binary_sensor.bed_1_needs_water
          - sensor.bed_1_refill_at
          - sensor.bed_1_water_use
          - number.bed_1_refill_point
          - binary_sensor.bed_1_10cm_fault
          - button.bed_1_10cm_measure
          - button.bed_1_10cm_capture
      - type: picture-entity
        entity: image.bed_1_10cm_waveform

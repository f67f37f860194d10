# An automation. Replace switch.irrigation_valve with your own valve, and give that valve a cut-off
# timer of its own: a restart of Home Assistant ends this automation with the valve still open.
alias: Water the tomatoes
mode: single
triggers:
  - { trigger: time, at: "05:00:00" }
conditions:
  # Unknown and unavailable are not "on", so a faulty probe or a dead gateway waters nothing.
  - { condition: state, entity_id: binary_sensor.bed_1_needs_water, state: "on" }
actions:
  - { action: switch.turn_on, target: { entity_id: switch.irrigation_valve } }
  - wait_template: "{{ not is_state('binary_sensor.bed_1_needs_water', 'on') }}"
    timeout: "00:45:00"
  - { action: switch.turn_off, target: { entity_id: switch.irrigation_valve } }

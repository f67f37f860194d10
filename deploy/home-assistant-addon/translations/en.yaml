configuration:
  device: { name: Port, description: The serial port of the SDI-12 adapter. }
  link:
    {
      name: Adapter,
      description: "With auto, the first start tries each kind, which may take a minute or two.",
    }
  interval: { name: Interval, description: "How often the sensors are read, such as 5m." }
  units: { name: Units, description: "With us, temperatures are in °F and water is in inches." }
  mqtt_url: { name: Other broker, description: Only for a broker that Home Assistant does not provide. }
  mqtt_username: { name: Its user name }
  mqtt_password: { name: Its password }

# Lets Home Assistant install the add-on in deploy/home-assistant-addon from this repository's URL.
name: SDI-12 Gateway

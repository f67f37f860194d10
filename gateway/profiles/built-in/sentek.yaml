id: sentek
title: Every Sentek probe
sources:
  - "https://azmanual.top/manuals/416089/campbell-scientific-sentek-enviroscan-easyag-sdi-12-manual-v-34.html?page=13"
match: { vendors: [SENTEK], models: ["*"] }
errorCodes:
  - { below: -999, meaning: this level has failed }

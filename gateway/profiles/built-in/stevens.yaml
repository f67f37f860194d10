id: stevens
title: Every Stevens sensor
sources:
  - https://www.licor.com/env/support/Biomet-System/topics/sdi12-commands.html
match: { vendors: [STEVENSW], models: ["*"] }
# The end of the firmware's version and the letter of the soil type come before it.
serialAfter: SN

id: stevens-hydraprobe-6
title: Stevens HydraProbe, firmware 6, with another part number
revision: 2
like: stevens-hydraprobe
sources:
  - https://www.licor.com/env/support/Biomet-System/topics/sdi12-commands.html
match: { vendors: [STEVENSW], models: ["*"], firmware: [6.*] }
# The sample is a real sensor's values under a made-up identity.
sample:
  identity: "12STEVENSW0000016.301GSN00000001"
  replies:
    M: "+0.000+0.001+25.0+77.1+0.001+1.701+0.295-0.038+0.173"
  values:
    {
      vwc: 0,
      bulk_ec_at25: 10,
      temperature: 25,
      bulk_ec: 10,
      permittivity: 1.701,
      imaginary_permittivity: 0.295,
      loss_tangent: 0.173,
    }

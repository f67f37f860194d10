import { type Static, Type } from '@sinclair/typebox';

const lasting = Type.Optional(Type.Boolean());
const amount = Type.Optional(Type.Integer({ minimum: 0 }));

/** Each is described in docs/simulator.md. */
const COUNTED = {
  ignoreCommands: amount,
  noiseBeforeData: amount,
  cutDataStart: amount,
  lateServiceRequest: amount,
  strayAddress: amount,
  dropCrcCharacter: amount,
  corruptDigit: amount,
  loseAddressReply: amount,
  badWaveformPoints: amount,
};

export const Faults = Type.Object(
  {
    dead: lasting,
    noCrc: lasting,
    crcIgnored: lasting,
    noConcurrent: lasting,
    noServiceRequest: lasting,
    readyAtOnce: lasting,
    trafficAbortsConcurrent: lasting,
    weakSupply: lasting,
    fixedAddress: lasting,
    valuesPerPage: Type.Optional(Type.Integer({ minimum: 1 })),
    wakeMs: amount,
    values: Type.Optional(
      Type.String({ pattern: '^[+-][ -~]*$', title: 'values as on the wire, such as +24.2-3.4' }),
    ),
    ...COUNTED,
  },
  { additionalProperties: false },
);
export type Faults = Static<typeof Faults>;

/** Whether a counted fault strikes now, which uses up one of its count. */
export function strikes(faults: Faults, name: keyof typeof COUNTED): boolean {
  const left = faults[name] ?? 0;
  if (left > 0) faults[name] = left - 1;
  return left > 0;
}

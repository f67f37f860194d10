import { type Static, Type } from '@sinclair/typebox';
import { Address, Count, Id, Nullable, OneOf, Time } from './common.js';

const Measure = Nullable(Type.Number());
const about = {
  gateway: Id,
  bus: Id,
  sensor: Id,
  address: Address,
  serial: Nullable(Type.String()),
  time: Time,
};

export const SelfCheck = Type.Object({
  ok: Nullable(Type.Boolean(), { description: 'null where the gateway cannot interpret the values' }),
  errorFlags: Nullable(Count),
  errors: Type.Array(
    Type.Object({ bit: Count, code: Type.String(), message: Type.String(), action: Type.String() }),
  ),
  idleVoltage: Measure,
  activeVoltage: Measure,
  temperature: Measure,
  amplitude: Measure,
  errorData: Measure,
  values: Type.Array(Type.Number()),
  raw: Type.String(),
});
export type SelfCheck = Static<typeof SelfCheck>;

export const Diagnostics = Type.Object({
  ...about,
  ...SelfCheck.properties,
  supplyWarning: Nullable(Type.String()),
});
export type Diagnostics = Static<typeof Diagnostics>;

export const Analysis = Type.Object({
  travelTimePs: Measure,
  permittivity: Measure,
  vwc: Measure,
  reason: Type.Optional(Type.String({ description: 'Why there is no result' })),
  rodLengthCm: Type.Number(),
  timeOffsetPs: Type.Number({ description: 'When the step enters the rods' }),
  tangents: Type.Optional(
    Type.Object({
      reflectionPs: Type.Number({ description: 'Where the two lines cross' }),
      baseline: Type.Number(),
      steepestPs: Type.Number(),
      steepestAmplitude: Type.Number(),
      widthPs: Type.Number({ description: 'How long the rise keeps half its steepest slope' }),
    }),
  ),
});
export type Analysis = Static<typeof Analysis>;

export const WaveformSummary = Type.Object({
  ...about,
  capture: Nullable(Count, { description: 'Its number in the store; null if the disk refused it' }),
  mode: OneOf(['adaptive', 'full']),
  durationMs: Count,
  reads: Type.Integer({ description: 'Points asked for, repeats included' }),
  analysis: Analysis,
  sensorReading: Nullable(Type.Object({ permittivity: Measure, vwc: Measure })),
});

export const Waveform = Type.Object({
  ...WaveformSummary.properties,
  timePs: Type.Array(Count),
  amplitude: Type.Array(Type.Integer({ minimum: 0, maximum: 4095 })),
});
export type Waveform = Static<typeof Waveform>;

import { type Static, Type } from '@sinclair/typebox';
import { Closed, Duration, FieldKey, Id, Label, Length, Nullable, OneOf, Percent, Time } from './common.js';

const { Optional } = Type;
const Measure = Nullable(Type.Number());

const ZoneProbe = Closed({
  sensor: Id,
  field: Optional(FieldKey),
  depth: Optional(Length),
  fieldCapacity: Optional(Percent),
  refillPoint: Optional(Percent),
});
export type ZoneProbe = Static<typeof ZoneProbe>;

export const ZoneConfig = Closed({
  id: Id,
  label: Optional(Label),
  fieldCapacity: Percent,
  refillPoint: Percent,
  rootDepth: Optional(Length),
  hysteresis: Optional(Percent),
  trendWindow: Optional(Duration),
  probes: Type.Array(
    // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
    Type.Unsafe<string | ZoneProbe>({ if: { type: 'object' }, then: ZoneProbe, else: Id }),
    { minItems: 1, maxItems: 100 },
  ),
});
export type ZoneConfig = Static<typeof ZoneConfig>;

/** A probe may be given by its sensor's id alone. */
export function probesOf({ probes }: Pick<ZoneConfig, 'probes'>): ZoneProbe[] {
  return probes.map((probe) => (typeof probe === 'string' ? { sensor: probe } : probe));
}

export const ZoneInfo = Type.Object({
  gateway: Id,
  zone: Id,
  label: Nullable(Label),
  fieldCapacity: Type.Number({ description: 'Water content in %' }),
  refillPoint: Type.Number(),
  hysteresisPercent: Type.Number(),
  rootDepthCm: Nullable(Type.Number(), { description: 'As set' }),
  settings: Optional(
    Type.Unsafe<ZoneConfig>({ type: 'object', description: 'Those in force, as they were typed' }),
  ),
  warnings: Optional(Type.Array(Type.String())),
  probes: Type.Array(
    Type.Object({
      sensor: Id,
      field: FieldKey,
      depthCm: Measure,
      fieldCapacity: Type.Number(),
      refillPoint: Type.Number(),
    }),
  ),
});
export type ZoneInfo = Static<typeof ZoneInfo>;

export const Wetting = Type.Object({
  time: Time,
  mm: Type.Number(),
  depthCm: Type.Number({ description: 'The deepest probe that it reached' }),
});
export type Wetting = Static<typeof Wetting>;

export const Forecast = Type.Object(
  {
    change24hMm: Type.Number(),
    change72hMm: Type.Number(),
    refillAt: Nullable(Time, { description: 'null beyond ten days' }),
    refillEarliest: Nullable(Time),
    refillLatest: Nullable(Time),
  },
  { description: 'If no more water comes' },
);
export type Forecast = Static<typeof Forecast>;

export const ZoneState = Type.Object({
  gateway: Id,
  zone: Id,
  time: Time,
  validUntil: Nullable(Time, { description: 'When its oldest reading goes stale' }),
  status: OneOf(['ok', 'dry', 'unknown']),
  needsWater: Nullable(Type.Boolean()),
  reasons: Type.Array(Type.String(), { description: 'Why the answer is unknown' }),
  waterMm: Measure,
  fieldCapacityMm: Measure,
  refillPointMm: Measure,
  depletionMm: Measure,
  depletionPercent: Nullable(Type.Number(), { description: '0 at field capacity, 100 at the refill point' }),
  trend: Nullable(OneOf(['drying', 'steady', 'wetting'])),
  trendMmPerDay: Measure,
  forecast: Nullable(Forecast),
  lastWetting: Nullable(Wetting),
  waterUseMmPerDay: Nullable(Type.Number(), { description: 'Lost over the last dry day' }),
  suggestedFieldCapacity: Nullable(Type.Number(), { description: 'In %, learned from how the zone drains' }),
});
export type ZoneState = Static<typeof ZoneState>;

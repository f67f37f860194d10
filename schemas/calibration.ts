import { type Static, Type } from '@sinclair/typebox';
import { ByType, Closed, Coefficients, FieldKey, OneOf } from './common.js';

const { Optional, Literal } = Type;
/** Published equations give either, and a wrong guess is off by a hundred, so it must be said. */
const unit = OneOf(['%', 'm3/m3'], { description: 'What the equation gives' });

export const Calibration = ByType(
  Closed({ type: Literal('topp') }),
  Closed({ type: Literal('sqrt-linear'), slope: Type.Number(), intercept: Type.Number(), unit }),
  Closed({ type: Literal('polynomial'), of: Optional(FieldKey), coefficients: Coefficients, unit }),
  Closed({
    type: Literal('gain-offset'),
    field: Optional(FieldKey),
    gain: Optional(Type.Number()),
    offset: Optional(Type.Number()),
  }),
  Closed({ type: Literal('teros-mineral') }),
  Closed({ type: Literal('teros-soilless') }),
  Closed({ type: Literal('ec25'), percentPerDegree: Optional(Type.Number({ minimum: 0, maximum: 3 })) }),
);
export type Calibration = Static<typeof Calibration>;

/** One, or a list that is applied in order. */
export const Calibrations = Type.Unsafe<Calibration | Calibration[]>({
  if: { type: 'array' },
  // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
  then: Type.Array(Calibration, { maxItems: 20 }),
  else: Calibration,
});

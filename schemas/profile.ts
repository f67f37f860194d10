import { type Static, Type } from '@sinclair/typebox';
import {
  Closed,
  Coefficients,
  Current,
  Duration,
  FieldKey,
  Id,
  Label,
  Length,
  MeasurementCommand,
  TimeOffsetPs,
} from './common.js';

const { Optional } = Type;
const Patterns = Type.Array(
  Type.String({ minLength: 1, maxLength: 20, description: 'Any case; may end in *' }),
);

const naming = {
  key: FieldKey,
  label: Optional(Label),
  unit: Optional(Type.String({ maxLength: 20 })),
  min: Optional(Type.Number()),
  max: Optional(Type.Number()),
};

export const ProfileField = Closed({
  ...naming,
  scale: Optional(Type.Number({ description: "Multiplies the sensor's value, to reach the key's unit" })),
  offset: Optional(Type.Number({ description: 'Added after scale' })),
  decimals: Optional(Type.Integer({ minimum: 0, maximum: 10 })),
  omit: Optional(Type.Boolean({ description: 'Leaves the value in raw only' })),
  resets: Optional(Type.Boolean({ description: 'A sum that starts again from zero when it is read' })),
  keyIfTaken: Optional(FieldKey),
});
export type ProfileField = Static<typeof ProfileField>;

export const DerivedField = Closed({
  ...naming,
  from: FieldKey,
  polynomial: Coefficients,
  squared: Optional(Type.Boolean()),
  decimals: Optional(Type.Integer({ minimum: 0, maximum: 10 })),
});
export type DerivedField = Static<typeof DerivedField>;

const Revision = Type.Integer({
  minimum: 1,
  description:
    'For built-in profiles: the revision of the keys that brought these. Sensors that are older keep theirs',
});

export const ProfileGroup = Closed({
  command: MeasurementCommand,
  optional: Optional(Type.Boolean({ description: 'Taken only where an entry lists the command' })),
  revision: Optional(Revision),
  fields: Type.Array(ProfileField, { minItems: 1, maxItems: 999 }),
  perDepth: Optional(
    Type.Boolean({ description: 'The fields repeat for as many depths as the probe has, none included' }),
  ),
  firstDepth: Optional(
    Type.Integer({ minimum: 1, maximum: 999, description: 'The number that the first of them gets' }),
  ),
});
export type ProfileGroup = Static<typeof ProfileGroup>;

export const Profile = Closed({
  id: Id,
  title: Label,
  sources: Optional(Type.Array(Type.String())),
  /** The profile that gives whatever this one leaves out, apart from `match` and `sample`. */
  like: Optional(Id),
  revision: Optional(Revision),
  match: Optional(Closed({ vendors: Patterns, models: Patterns, firmware: Optional(Patterns) })),
  serialAfter: Optional(
    Type.String({
      minLength: 1,
      maxLength: 20,
      description: "What stands before the serial number in the identity's last field",
    }),
  ),
  minInterval: Optional(Duration),
  resetBy: Optional(
    Type.Array(
      Type.String({
        pattern: '^([MC]C?[1-9]?|RC?[0-9]|HA|HB|V)$',
        title: 'a command without address or "!", such as MC1',
      }),
      { description: 'Further commands that reset its sums' },
    ),
  ),
  current: Optional(Current),
  concurrent: Optional(Type.Boolean()),
  /** Its EC is already that at 25 °C. */
  correctsEc: Optional(Type.Boolean()),
  /** With a rod length, it marks an Acclima TDR probe: self-check flags, extended identity and waveforms. */
  timeOffsetPs: Optional(TimeOffsetPs),
  /** What differs between the models of one profile. Later entries win. */
  variants: Optional(
    Type.Array(Closed({ models: Patterns, current: Optional(Current), rodLength: Optional(Length) })),
  ),
  /** Without them, a profile holds what is true of all the sensors that it matches, beside their own profiles. */
  measurements: Optional(Type.Array(ProfileGroup, { minItems: 1, maxItems: 40 })),
  derived: Optional(Type.Array(DerivedField, { maxItems: 50 })),
  errorCodes: Optional(
    Type.Array(
      Closed({
        value: Optional(Type.Number()),
        below: Optional(Type.Number()),
        above: Optional(Type.Number()),
        meaning: Label,
      }),
    ),
  ),
  sample: Optional(
    Closed({
      identity: Type.String({ description: 'The reply to aI!, without the address' }),
      replies: Type.Record(Type.String(), Type.String(), { description: 'By command: the values as sent' }),
      values: Type.Record(Type.String(), Type.Number(), {
        description: 'What the gateway should make of them',
      }),
    }),
  ),
});
export type Profile = Static<typeof Profile>;

import { type Static, Type } from '@sinclair/typebox';
import { Closed, Current, FieldKey, Id, Label, Length, MeasurementCommand, TimeOffsetPs } from './common.js';

const { Optional } = Type;
const Pattern = Type.String({ minLength: 1, maxLength: 20, description: 'Any case; may end in *' });

export const ProfileField = Closed({
  key: FieldKey,
  label: Optional(Label),
  unit: Optional(Type.String({ maxLength: 20 })),
  min: Optional(Type.Number()),
  max: Optional(Type.Number()),
});
export type ProfileField = Static<typeof ProfileField>;

export const Profile = Closed({
  id: Id,
  title: Label,
  sources: Optional(Type.Array(Type.String())),
  match: Optional(Closed({ vendors: Type.Array(Pattern), models: Type.Array(Pattern) })),
  current: Optional(Current),
  concurrent: Optional(Type.Boolean()),
  /** With a rod length, it marks an Acclima TDR probe: self-check flags, extended identity and waveforms. */
  timeOffsetPs: Optional(TimeOffsetPs),
  /** What differs between the models of one profile. Later entries win. */
  variants: Optional(
    Type.Array(
      Closed({ models: Type.Array(Pattern), current: Optional(Current), rodLength: Optional(Length) }),
    ),
  ),
  measurements: Type.Array(Closed({ command: MeasurementCommand, fields: Type.Array(ProfileField) }), {
    minItems: 1,
  }),
});
export type Profile = Static<typeof Profile>;

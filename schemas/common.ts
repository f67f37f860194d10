import {
  type ObjectOptions,
  type SchemaOptions,
  type Static,
  type TNull,
  type TObject,
  type TProperties,
  type TSchema,
  type TString,
  type TUnion,
  type TUnsafe,
  Type,
} from '@sinclair/typebox';

/**
 * Each unit as a multiple of milliseconds, milliamperes, centimetres, bytes, volts or percent, under all its
 * spellings. Letters may be in any case, and a word may end in "s".
 */
export const UNITS = {
  duration: {
    'ms|msec|millisecond': 1,
    's|sec|second': 1e3,
    'm|min|minute': 6e4,
    'h|hr|hour': 36e5,
    'd|day': 864e5,
    week: 6048e5,
  },
  current: { 'mA|milliamp': 1, 'A|amp': 1000 },
  length: {
    'mm|millimetre|millimeter': 0.1,
    'cm|centimetre|centimeter': 1,
    'm|metre|meter': 100,
    'in|inch|inches|"|”|″': 2.54,
    "ft|foot|feet|'|’|′": 30.48,
  },
  size: { kB: 1e3, MB: 1e6, GB: 1e9 },
  voltage: { 'V|volt': 1 },
  percent: { '%|percent': 1 },
} as const;

/** As a pattern, since JSON Schema has no flag for any case. */
export function spellingsOf(units: object, spellings: string): string {
  const anyCase = (word: string): string =>
    // "6M" may mean months.
    units === UNITS.duration && word === 'm'
      ? word
      : word.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
  return spellings
    .split('|')
    .map((word) => anyCase(word) + (word.length > 2 || word === 'hr' ? '[sS]?' : ''))
    .join('|');
}

/** Three digits after a comma could be thousands, so they are refused rather than guessed. */
export const AMOUNT = '\\d{1,9}(?:\\.\\d{1,9}|,\\d{1,2})?';

/** Times and lengths may have several parts, such as 1h30m. */
export function quantityPattern(units: object): string {
  const unit = Object.keys(units).map((spellings) => spellingsOf(units, spellings));
  const parts = units === UNITS.duration || units === UNITS.length ? '{1,4}' : '';
  return `^\\s{0,9}(?:${AMOUNT}\\s{0,9}(?:${unit.join('|')})\\s{0,9})${parts}$`;
}

/** An object that people write: an unknown key is most likely a misspelt one. */
export function Closed<T extends TProperties>(properties: T, options?: ObjectOptions): TObject<T> {
  return Type.Object(properties, { additionalProperties: false, ...options });
}

export function OneOf<const T extends readonly string[]>(
  values: T,
  options?: SchemaOptions,
): TUnsafe<T[number]> {
  return Type.Unsafe<T[number]>({ type: 'string', enum: values, ...options });
}

/** A choice between objects, told apart by their `type`. */
export function ByType<T extends TObject[]>(...options: T): TUnsafe<Static<T[number]>> {
  const title = `a set of keys such as {"type": "${options[0]?.properties.type?.const}"}`;
  return Type.Unsafe({ type: 'object', title, discriminator: { propertyName: 'type' }, oneOf: options });
}

export function Nullable<T extends TSchema>(schema: T, options?: SchemaOptions): TUnion<[T, TNull]> {
  return Type.Union([schema, Type.Null()], options) as TUnion<[T, TNull]>;
}

function Quantity(units: object, title: string): TString {
  return Type.String({ pattern: quantityPattern(units), title });
}

export const Duration = Quantity(UNITS.duration, 'a time with its unit, such as 500ms, 30s, 5m, 2h or 7d');
export const Current = Quantity(UNITS.current, 'a current with its unit, such as 400mA');
export const Length = Quantity(UNITS.length, 'a length with its unit, such as 10cm or 4in');
export const Size = Quantity(UNITS.size, 'a size with its unit, such as 500MB');
export const Voltage = Quantity(UNITS.voltage, 'a voltage with its unit, such as 9.6V');
export const Percent = Quantity(UNITS.percent, 'a percentage with its sign, such as 32%');
export const Coefficients = Type.Array(Type.Number(), {
  minItems: 1,
  maxItems: 8,
  description: 'From the constant term upward',
});
export const TimeOffsetPs = Type.Number({
  minimum: 0,
  maximum: 5000,
  description: 'When the step enters the rods',
});

export const Id = Type.String({
  pattern: '^[A-Za-z0-9_-]{1,100}$',
  title: 'up to 100 of the characters A-Z a-z 0-9 _ -',
});
export const Address = Type.String({ pattern: '^[0-9A-Za-z]$', title: 'one character: 0-9, A-Z or a-z' });
export const AddressList = Type.String({
  pattern: '^(all|none|[0-9A-Za-z](-[0-9A-Za-z])?(, ?[0-9A-Za-z](-[0-9A-Za-z])?)*)$',
  maxLength: 300,
  title: 'all, none, or addresses such as "0-9,A,b"',
});
export const FieldKey = Type.String({
  pattern: '^[a-z][a-z0-9_]{0,63}$',
  title: 'a lower-case key such as vwc or bulk_ec',
});
export const Label = Type.String({ maxLength: 200 });
export const Time = Type.String({
  pattern: '^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d\\.\\d{3}Z$',
  description: 'UTC, in ISO 8601',
});
export const Count = Type.Integer({ minimum: 0 });
export const MeasurementCommand = Type.String({
  pattern: '^([MC][1-9]?|R[0-9]|HA|HB|V)$',
  title: 'a measurement command without address, CRC letter or "!": M, M1-M9, C, C1-C9, R0-R9, HA, HB or V',
});

export const ErrorCode = OneOf([
  'invalid-request',
  'unknown-command',
  'unknown-sensor',
  'no-response',
  'bad-response',
  'address-in-use',
  'unsupported',
  'link-down',
  'busy',
  'cancelled',
  'expired',
  'forbidden',
  'internal',
]);
export type ErrorCode = Static<typeof ErrorCode>;

/** Whether a sensor keeps the keys that an earlier release gave its values. */
export const Keys = OneOf(['kept', 'newest']);

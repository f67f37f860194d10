import type { SelfCheck } from '../../schemas/acclima.js';
import type { Page } from '../sdi12/replies.js';
import { round } from '../support/quantity.js';

const MATH_BIT = 6;
/** In Acclima's example the supply drops by 0.4 V during a measurement. */
const MOST_SAG_VOLTS = 1;

/** By bit. */
const FAULTS = [
  {
    code: 'wave-starts-high',
    message: 'The waveform is already high before the pulse is sent.',
    action:
      'The electronics have probably failed. Cycle the power once; if the flag stays, replace the probe.',
  },
  {
    code: 'wave-does-not-rise',
    message: 'The pulse never appears on the rods.',
    action: 'Look for a short between the rods, or for very salty soil around them.',
  },
  {
    code: 'idle-voltage',
    message: 'The supply is out of range even while the probe rests.',
    action: 'Measure the battery or power supply, and compare with the data sheet.',
  },
  {
    code: 'active-voltage',
    message: 'The supply is out of range while the probe measures.',
    action: 'Charge or replace the battery, clean the connections, or use a shorter or thicker cable.',
  },
  {
    code: 'temperature-range',
    message: "The temperature is outside the probe's range.",
    action: "If the soil is not really that hot or cold, the probe's thermometer is damaged.",
  },
  {
    code: 'high-conductivity',
    message: 'What surrounds the rods conducts too well for a measurement.',
    action:
      'Check that no metal touches the rods. In very salty soil, move the probe or use one with shorter rods.',
  },
  {
    code: 'math-error',
    message: 'The probe could not work out a result from its waveform.',
    action: 'Deal with the other faults first; this one usually follows from them.',
  },
];

const UNKNOWN_FAULT = {
  code: 'unknown-flag',
  message: 'The probe set a flag that its manual does not list.',
  action: 'Ask Acclima, quoting errorFlags and errorData.',
};

/** Only six values from an Acclima TDR probe have a known meaning; old firmware sends one. */
export function decodeSelfCheck({ raw, values }: Page, isAcclimaTdr: boolean): SelfCheck {
  const known = isAcclimaTdr && values.length === 6 && /^\d{1,7}$/.test(String(values[0]));
  const [
    errorFlags = null,
    idleVoltage = null,
    activeVoltage = null,
    temperature = null,
    amplitude = null,
    errorData = null,
  ] = known ? values : [];
  const errors: SelfCheck['errors'] = [];
  for (let bit = 23; bit >= 0; bit--) {
    if (((errorFlags ?? 0) >> bit) & 1) errors.push({ bit, ...(FAULTS[bit] ?? UNKNOWN_FAULT) });
  }
  const [first] = errors;
  if (first && errorFlags === 1 << MATH_BIT) {
    first.action = `No other fault explains it. Contact Acclima and quote the error data, ${errorData}.`;
  }
  return {
    ok: known ? errorFlags === 0 : null,
    errorFlags,
    errors,
    idleVoltage,
    activeVoltage,
    temperature,
    amplitude,
    errorData,
    values,
    raw,
  };
}

export function supplyWarning({ idleVoltage, activeVoltage }: SelfCheck, minVolts: number): string | null {
  if (idleVoltage === null || activeVoltage === null) return null;
  if (round(idleVoltage - activeVoltage, 2) > MOST_SAG_VOLTS) {
    return `The supply sags from ${idleVoltage} V to ${activeVoltage} V during a measurement. Check the battery and the connections, or use a thicker cable.`;
  }
  return activeVoltage < minVolts
    ? `The supply is ${activeVoltage} V during a measurement, below ${minVolts} V. Charge or replace the battery; if the supply is meant to be this low, set minVoltage on the bus.`
    : null;
}

import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Calibration } from '../../../schemas/calibration.js';
import type { SensorInfo } from '../../../schemas/payloads.js';
import { connection } from './connection.js';
import { shown } from './format.js';
import type { Gateway } from './model.js';
import { Field, Notes, onSubmit, useAction, useLoaded } from './parts.js';
import { asNumber } from './typed.js';

const EQUATIONS = {
  '': "The sensor's own",
  topp: "Topp's, for mineral soil",
  'sqrt-linear': 'Slope × √permittivity + intercept',
  polynomial: 'A polynomial',
  'teros-mineral': 'TEROS, mineral soil',
  'teros-soilless': 'TEROS, soilless',
};
type Texts = Record<'type' | 'slope' | 'intercept' | 'coefficients' | 'unit' | 'gain' | 'offset', string>;

const isEquation = ({ type }: Calibration): boolean => type in EQUATIONS;
const correctsWater = (each: Calibration): boolean =>
  each.type === 'gain-offset' && (each.field ?? 'vwc') === 'vwc';

function textsOf(present: Calibration[]): Texts {
  const all = { ...present.find(correctsWater), type: '', ...present.find(isEquation) };
  const texts = Object.entries(all).map(([key, value]) => [
    key,
    Array.isArray(value) ? value.join(' ') : String(value),
  ]);
  return {
    slope: '',
    intercept: '',
    coefficients: '',
    unit: 'm3/m3',
    gain: '1',
    offset: '0',
    ...Object.fromEntries(texts),
  };
}

/** The form's equation and correction, with whatever else the sensor has. Throws where a field holds no number. */
function calibrationOf(texts: Texts, present: Calibration[]): Calibration[] {
  const { type, unit } = texts;
  const before = present.find(isEquation);
  const numbers =
    type === 'sqrt-linear'
      ? {
          slope: asNumber(texts.slope, 'The slope'),
          intercept: asNumber(texts.intercept, 'The intercept'),
          unit,
        }
      : type === 'polynomial' && {
          ...(before?.type === type && before),
          coefficients: texts.coefficients
            .trim()
            .split(/,? +|; */)
            .map((text) => asNumber(text, 'Each coefficient')),
          unit,
        };
  const [gain, offset] = [
    asNumber(texts.gain || '1', 'The gain'),
    asNumber(texts.offset || '0', 'The offset'),
  ];
  return [
    ...present.filter((each) => !isEquation(each) && !correctsWater(each)),
    ...(type ? [{ type, ...numbers } as Calibration] : []),
    ...(gain === 1 && offset === 0 ? [] : [{ type: 'gain-offset', gain, offset } as const]),
  ];
}

export function CalibrationForm({ gateway, info }: { gateway: Gateway; info: SensorInfo }): JSX.Element {
  const { sensor } = info;
  const present = [info.settings?.calibration ?? []].flat();
  const [texts, setTexts] = useState(textsOf(present));
  const action = useAction();
  const preview = useLoaded(`${JSON.stringify(texts)} ${gateway.sensor(sensor)?.state?.seq}`, async () =>
    connection.ask(gateway, 'preview-calibration', { sensor, calibration: calibrationOf(texts, present) }),
  );
  const bound = (
    name: keyof Texts,
  ): { value: string; onInput(event: { currentTarget: { value: string } }): void } => ({
    value: texts[name],
    onInput: (event) => setTexts({ ...texts, [name]: event.currentTarget.value }),
  });
  const save = (): void =>
    action.run(async () => {
      await connection.ask(gateway, 'configure', { sensor, calibration: calibrationOf(texts, present) });
      return 'It applies from the next reading on.';
    });
  const { uncalibrated = {}, calibrated = {}, warning } = preview.data ?? {};
  const hasCounts = info.fields.some(({ key }) => key.startsWith('counts'));
  return (
    <form class="card stack" onSubmit={onSubmit(save)}>
      <div class="row form">
        <label>
          Equation
          <select {...bound('type')}>
            {Object.entries(EQUATIONS)
              .filter(([type]) => hasCounts || !type.startsWith('teros'))
              .map(([type, title]) => (
                <option key={type} value={type}>
                  {title}
                </option>
              ))}
          </select>
        </label>
        {texts.type === 'sqrt-linear' && <Field label="Slope" size={7} {...bound('slope')} />}
        {texts.type === 'sqrt-linear' && <Field label="Intercept" size={7} {...bound('intercept')} />}
        {texts.type === 'polynomial' && (
          <Field label="Coefficients, constant first" {...bound('coefficients')} />
        )}
        {['sqrt-linear', 'polynomial'].includes(texts.type) && (
          <label>
            It gives
            <select {...bound('unit')}>
              <option value="m3/m3">m³/m³</option>
              <option>%</option>
            </select>
          </label>
        )}
        <Field label="Gain" size={5} {...bound('gain')} />
        <Field label="Offset (points)" size={5} {...bound('offset')} />
      </div>
      <div aria-live="polite" class="stack">
        {preview.error ? (
          <p class="soft">{preview.error}</p>
        ) : (
          Object.keys(calibrated)
            .filter((key) => key.startsWith('vwc'))
            .map((key) => (
              <p key={key}>
                The last reading would be <b>{shown(calibrated[key], { unit: '%' })}</b>. Uncalibrated, it is{' '}
                {shown(uncalibrated[key], { unit: '%' })}.
              </p>
            ))
        )}
        <Notes texts={warning && !preview.error ? [warning] : []} />
      </div>
      <div class="row">
        <button type="submit" class="main" disabled={action.busy}>
          Apply calibration
        </button>
      </div>
      {action.outcome}
    </form>
  );
}

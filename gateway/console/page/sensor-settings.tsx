import type { JSX } from 'preact';
import type { SensorInfo } from '../../../schemas/payloads.js';
import { connection } from './connection.js';
import { type Gateway, linkTo } from './model.js';
import { Field, onSubmit, useAction } from './parts.js';
import { asId, depthUnit, withUnit } from './typed.js';

type Texts = Record<'name' | 'label' | 'depth' | 'interval', string>;

function textsOf({ sensor, label, depthCm, intervalMs, settings }: SensorInfo): Texts {
  return {
    name: sensor,
    label: label ?? '',
    depth: settings?.depth ?? (depthCm === null ? '' : `${depthCm}cm`),
    interval:
      settings?.interval ?? (intervalMs % 60_000 === 0 ? `${intervalMs / 60_000}m` : `${intervalMs / 1000}s`),
  };
}

/** Only what was changed is sent, so the rest still follows the configuration file. Undefined where that is nothing. */
async function save(
  gateway: Gateway,
  info: SensorInfo,
  typed: Partial<Texts>,
): Promise<SensorInfo | undefined> {
  const values = {
    name: asId(typed.name),
    label: typed.label?.trim() || null,
    depth: withUnit(typed.depth, depthUnit(gateway.units)),
    interval: typed.interval?.trim() || null,
  };
  const changed = (Object.keys(typed) as (keyof Texts)[]).filter((key) => typed[key] !== textsOf(info)[key]);
  if (changed.length === 0) return undefined;
  return connection.ask(gateway, 'configure', {
    sensor: info.sensor,
    ...Object.fromEntries(changed.map((key) => [key, values[key]])),
  });
}

export function SensorSettings({ gateway, info }: { gateway: Gateway; info: SensorInfo }): JSX.Element {
  const action = useAction();
  const texts = textsOf(info);
  const submit = (fields: Record<string, string>): void =>
    action.run(async () => {
      const saved = await save(gateway, info, fields);
      if (saved && saved.sensor !== info.sensor) location.replace(linkTo(gateway, 'sensor', saved.sensor));
      return saved ? 'Saved.' : 'Nothing was changed.';
    });
  return (
    <div class="card">
      <form key={JSON.stringify(texts)} class="row form" onSubmit={onSubmit(submit)}>
        <Field label="Label" name="label" defaultValue={texts.label} maxLength={200} />
        <Field
          label="Name in topics"
          name="name"
          defaultValue={texts.name}
          maxLength={100}
          autocapitalize="off"
        />
        <Field
          label={`Depth (${depthUnit(gateway.units)})`}
          name="depth"
          defaultValue={texts.depth}
          size={7}
        />
        <Field label="Interval" name="interval" defaultValue={texts.interval} size={7} placeholder="5m" />
        <button type="submit" class="main" disabled={action.busy}>
          Save
        </button>
      </form>
      {action.outcome}
    </div>
  );
}

/** Labels, names and depths of every sensor in one form. */
export function NamesPage({ gateway }: { gateway: Gateway }): JSX.Element {
  const action = useAction();
  const infos = gateway.sensors
    .map(({ info }) => info)
    .sort((a, b) => a.bus.localeCompare(b.bus) || a.address.charCodeAt(0) - b.address.charCodeAt(0));
  const columns = [
    ['label', 'Label'],
    ['name', 'Name in topics'],
    ['depth', `Depth (${depthUnit(gateway.units)})`],
  ] as const;
  const submit = (fields: Record<string, string>): void =>
    action.run(async () => {
      const failures: string[] = [];
      for (const info of infos) {
        const typed = Object.fromEntries(
          columns.map(([key]) => [key, fields[`${key} ${info.place}`] ?? textsOf(info)[key]]),
        );
        await save(gateway, info, typed).catch((error: Error) =>
          failures.push(`Address ${info.address}: ${error.message}`),
        );
      }
      if (failures.length > 0) throw new Error(`The others were saved. ${failures.join(' ')}`);
      location.assign(linkTo(gateway));
      return 'Saved.';
    });
  return (
    <>
      <h1>Name the sensors</h1>
      <p class="soft">A label is what people see. A name is what programs use.</p>
      <form class="card stack" onSubmit={onSubmit(submit)}>
        {infos.map((info) => (
          <fieldset key={info.place} class="names">
            <legend>
              Address {info.address}{' '}
              <span class="soft small">
                {info.model}, serial {info.serial ?? 'unknown'}
              </span>
            </legend>
            {columns.map(([key, label]) => (
              <Field
                key={key}
                label={label}
                name={`${key} ${info.place}`}
                defaultValue={textsOf(info)[key]}
                autocapitalize={key === 'label' ? undefined : 'off'}
              />
            ))}
          </fieldset>
        ))}
        {action.outcome}
        <div class="row">
          <button type="submit" class="main" disabled={action.busy}>
            Save all
          </button>
        </div>
      </form>
    </>
  );
}

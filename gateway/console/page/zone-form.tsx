import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { probesOf, type ZoneInfo, type ZoneProbe } from '../../../schemas/zones.js';
import { connection } from './connection.js';
import { depthText } from './format.js';
import { type Gateway, linkTo, nameOf, zoneName } from './model.js';
import { Confirm, Field, onSubmit, useAction } from './parts.js';
import { asId, depthUnit, withUnit } from './typed.js';

/** Field capacity and wilting point in %: the middle of the ranges in FAO paper 56, table 19. */
const TEXTURES = new Map<string, [number, number]>([
  ['Sand', [12, 4.5]],
  ['Loamy sand', [15, 6.5]],
  ['Sandy loam', [23, 11]],
  ['Loam', [25, 12]],
  ['Silt loam', [29, 15]],
  ['Silty clay loam', [33.5, 20.5]],
  ['Silty clay', [36, 23]],
  ['Clay', [36, 22]],
]);

/** Each water content that a zone could use. */
function choicesOf(
  gateway: Gateway,
  info: ZoneInfo | undefined,
): { key: string; title: string; needsDepth: boolean; own?: ZoneProbe; probe: ZoneProbe }[] {
  const written = info?.settings ? probesOf(info.settings) : [];
  return gateway.sensors
    .map((sensor) => sensor.info)
    .sort((a, b) => (a.depthCm ?? Infinity) - (b.depthCm ?? Infinity) || 0)
    .flatMap((sensor) =>
      sensor.fields
        .filter(({ key }) => /^vwc(_\d+)?$/.test(key))
        .map(({ key: field, label }) => {
          const at =
            info?.probes.findIndex((probe) => probe.sensor === sensor.sensor && probe.field === field) ?? -1;
          const own = at < 0 ? undefined : { ...written[at], sensor: sensor.sensor };
          const needsDepth = field !== 'vwc' || sensor.depthCm === null || own?.depth !== undefined;
          const detail =
            field === 'vwc'
              ? !needsDepth && `${depthText(sensor.depthCm, gateway.units, sensor.settings?.depth)} deep`
              : label;
          const probe = own ?? { sensor: sensor.sensor, ...(field !== 'vwc' && { field }) };
          return {
            key: `${sensor.sensor} ${field}`,
            title: [nameOf(sensor), detail].filter(Boolean).join(', '),
            needsDepth,
            own,
            probe,
          };
        }),
    );
}

/** Without `info`, it makes a new zone. */
export function ZoneForm({ gateway, info }: { gateway: Gateway; info?: ZoneInfo }): JSX.Element {
  const action = useAction();
  const choices = choicesOf(gateway, info);
  const before = {
    fieldCapacity: String(info?.fieldCapacity ?? ''),
    refillPoint: String(info?.refillPoint ?? ''),
  };
  const [levels, setLevels] = useState(before);
  const chosenBefore = choices.filter(({ own }) => own).map(({ key }) => key);
  const [chosen, setChosen] = useState(new Set(chosenBefore));
  const suggested = info && gateway.zones.get(info.zone)?.state?.suggestedFieldCapacity;
  const unit = depthUnit(gateway.units);

  const save = (fields: Record<string, string>): void =>
    action.run(async () => {
      const zone =
        info?.zone ??
        (/\w/.test(asId(fields.label) ?? '')
          ? asId(fields.label)
          : `zone-${gateway.zones.size + 1}`
        )?.toLowerCase() ??
        '';
      if (!info && gateway.zones.get(zone)?.info) throw new Error('There is a zone of this name already.');
      if (chosen.size === 0) throw new Error('Choose at least one probe.');
      const picked = choices.filter(({ key }) => chosen.has(key));
      const depthOf = (key: string): string | undefined =>
        withUnit(fields[`depth ${key}`], unit) ?? undefined;
      const keepsProbes =
        picked.length === chosenBefore.length &&
        picked.every(({ key, own }) => own && own.depth === depthOf(key));
      // Only what was changed is sent, so the rest still follows the configuration file.
      await connection.ask(gateway, 'set-zone', {
        zone,
        ...(fields.label !== (info && zoneName(info)) && { label: fields.label?.trim() || null }),
        ...(levels.fieldCapacity !== before.fieldCapacity && {
          fieldCapacity: withUnit(levels.fieldCapacity, '%'),
        }),
        ...(levels.refillPoint !== before.refillPoint && { refillPoint: withUnit(levels.refillPoint, '%') }),
        ...(fields.rootDepth !== (info?.settings?.rootDepth ?? '') && {
          rootDepth: withUnit(fields.rootDepth, unit),
        }),
        ...(!keepsProbes && { probes: picked.map(({ key, probe }) => ({ ...probe, depth: depthOf(key) })) }),
      });
      if (!info) location.assign(linkTo(gateway, 'zone', zone));
      return 'Saved.';
    });
  const startFrom = (texture: string): void => {
    const [full, wilting] = TEXTURES.get(texture) ?? [];
    // Most crops bear the loss of half of what lies between.
    if (full && wilting)
      setLevels({ fieldCapacity: String(full), refillPoint: ((full + wilting) / 2).toFixed(1) });
  };
  const level = (label: string, name: keyof typeof levels): JSX.Element => (
    <Field
      label={label}
      size={6}
      inputMode="decimal"
      required
      value={levels[name]}
      onInput={(event) => setLevels({ ...levels, [name]: event.currentTarget.value })}
    />
  );
  const toggle = (key: string): void =>
    setChosen(new Set(chosen.has(key) ? [...chosen].filter((each) => each !== key) : [...chosen, key]));
  const remove = (zone: string): void =>
    action.run(() =>
      connection.ask(gateway, 'remove-zone', { zone }).then(() => void location.assign(linkTo(gateway))),
    );
  return (
    <form class="card stack" onSubmit={onSubmit(save)}>
      <div class="row form">
        <Field
          label="Name"
          name="label"
          required
          maxLength={100}
          defaultValue={info && zoneName(info)}
          placeholder="Tomatoes"
        />
        <Field
          label={`Root depth (${unit}), if known`}
          name="rootDepth"
          size={6}
          defaultValue={info?.settings?.rootDepth}
        />
      </div>
      <fieldset class="choices">
        <legend>Probes</legend>
        {choices.length === 0 && <p>No sensor gives a water content yet.</p>}
        {choices.map(({ key, title, needsDepth, own }) => (
          <div key={key} class="row">
            <label class="inline">
              <input type="checkbox" checked={chosen.has(key)} onChange={() => toggle(key)} />
              {title}
            </label>
            {needsDepth && chosen.has(key) && (
              <Field
                label={`Depth (${unit})`}
                name={`depth ${key}`}
                size={5}
                required
                defaultValue={own?.depth}
              />
            )}
          </div>
        ))}
      </fieldset>
      <div class="row form">
        <label>
          Start from a soil
          <select onChange={(event) => startFrom(event.currentTarget.value)}>
            <option value="">Choose…</option>
            {[...TEXTURES.keys()].map((texture) => (
              <option key={texture}>{texture}</option>
            ))}
          </select>
        </label>
        {level('Field capacity (%)', 'fieldCapacity')}
        {level('Refill point (%)', 'refillPoint')}
      </div>
      {suggested ? (
        <div class="note water row spread">
          <span>From how this zone drains, its field capacity is about {suggested.toFixed(1)} %.</span>
          <button type="button" onClick={() => setLevels({ ...levels, fieldCapacity: String(suggested) })}>
            Use {suggested.toFixed(1)} %
          </button>
        </div>
      ) : (
        <p class="soft">
          A soil's values are only a start. After four thorough wettings, the zone suggests its own field
          capacity here.
        </p>
      )}
      <div class="row">
        <button type="submit" class="main" disabled={action.busy}>
          {info ? 'Save' : 'Create the zone'}
        </button>
        {info && (
          <Confirm
            title="Remove this zone"
            question={`Remove ${zoneName(info)}? Its sensors and their readings stay.`}
            onYes={() => remove(info.zone)}
          />
        )}
      </div>
      {action.outcome}
    </form>
  );
}

import type { BusConfig, SensorEntry } from '../../schemas/config.js';
import type { Profile } from '../../schemas/profile.js';
import type { ZoneConfig } from '../../schemas/zones.js';
import {
  AcclimaSensor,
  fieldSoil,
  ScriptedSensor,
  type SimulatedSensor,
  type Soil,
} from '../simulator/index.js';
import { signed } from '../simulator/wire-format.js';

const DAY_MS = 86_400_000;
/** The tomatoes reach their refill point, and a minute later their water comes, in a minute. */
const BED = { cycleMs: 8 * DAY_MS, dryAfterMs: 40_000, wateredAfterMs: 100_000, speed: 300 };
const ORCHARD = { cycleMs: 11 * DAY_MS, wateredMs: -3.3 * DAY_MS };

export interface Farm {
  sensors: { simulated: SimulatedSensor; entry: SensorEntry }[];
  bus: BusConfig;
  zones: ZoneConfig[];
}

/** Soil that was irrigated, or will be, at `wateredMs`. */
function soilAt(depthCm: number, cycleMs: number, wateredMs: number): Soil {
  return fieldSoil({ depthCm, cycleMs, irrigatedMs: wateredMs });
}

/** Its irrigation runs faster than a real one, so that a visitor sees it. */
function bedSoil(depthCm: number, startMs: number): Soil {
  const wateredMs = startMs + BED.wateredAfterMs;
  const soil = soilAt(depthCm, BED.cycleMs, wateredMs);
  return (wallMs) => {
    const { vwc, ...rest } = soil(wallMs + BED.speed * Math.min(Math.max(wallMs - wateredMs, 0), 60_000));
    const isDrier = wallMs > startMs + BED.dryAfterMs && wallMs < wateredMs;
    return { ...rest, temperatureC: soil(wallMs).temperatureC, vwc: isDrier ? vwc - 0.4 : vwc };
  };
}

/** Three makers on one bus, and two zones. */
export function demoFarm(profiles: Profile[], startMs: number): Farm {
  const scripted = (
    id: string,
    address: string,
    groups: Record<string, (wallMs: number) => string>,
  ): SimulatedSensor =>
    new ScriptedSensor({
      address,
      identity: profiles.find((profile) => profile.id === id)?.sample?.identity ?? '',
      groups,
      measureMs: 150,
    });
  const [shallow, deep, air] = [15, 40, 0].map((depthCm) =>
    soilAt(depthCm, ORCHARD.cycleMs, startMs + ORCHARD.wateredMs),
  ) as [Soil, Soil, Soil];
  const bedDepths = [10, 30, 50];
  const bedVwc = bedDepths.reduce(
    (sum, depthCm) => sum + bedSoil(depthCm, startMs)(startMs).vwc / bedDepths.length,
    0,
  );
  const teros = (wallMs: number): string => {
    const { vwc, temperatureC } = shallow(wallMs);
    return signed((vwc + 69.56) / 0.03879, 2) + signed(temperatureC, 1) + signed(4 * vwc, 0);
  };
  const cs650 =
    (first: (vwc: number) => string) =>
    (wallMs: number): string => {
      const { vwc, temperatureC } = deep(wallMs);
      return first(vwc) + signed(vwc / 250, 3) + signed(temperatureC, 1);
    };
  const weather = (wallMs: number): string => {
    const { temperatureC } = air(wallMs);
    const saturationKPa = 0.6108 * Math.exp((17.27 * temperatureC) / (temperatureC + 237.3));
    return `+1.15${signed(temperatureC, 1)}${signed(1.15 / saturationKPa, 3)}+99.4`;
  };
  const sensors = [
    ...bedDepths.map((depthCm, index) => ({
      simulated: new AcclimaSensor({
        address: `${index + 1}`,
        serial: `2000800${index + 1}`,
        soil: bedSoil(depthCm, startMs),
      }),
      entry: { name: `bed-1-${depthCm}cm`, label: `Tomatoes ${depthCm} cm`, depth: `${depthCm}cm` },
    })),
    {
      simulated: scripted('meter-teros-12', '4', { M: teros }),
      entry: { name: 'orchard-15cm', label: 'Orchard 15 cm', depth: '15cm', interval: '1m' },
    },
    {
      simulated: scripted('campbell-cs650', '5', {
        M: cs650((vwc) => signed(vwc / 100, 3)),
        M1: cs650((vwc) => signed(((vwc + 17.6) / 11.5) ** 2, 1)),
      }),
      entry: { name: 'orchard-40cm', label: 'Orchard 40 cm', depth: '40cm', interval: '1m' },
    },
    {
      simulated: scripted('meter-atmos-14', '6', { M: weather }),
      entry: { name: 'weather', label: 'Weather mast', interval: '1m' },
    },
  ].map(({ simulated, entry }) => ({ simulated, entry: { address: simulated.address, ...entry } }));
  const probes = (prefix: string): ZoneConfig['probes'] =>
    sensors.flatMap(({ entry: { name } }) => (name.startsWith(prefix) ? { sensor: name } : []));
  return {
    sensors,
    bus: {
      link: { type: 'adapter', path: 'the simulator', startupDelay: '0s' },
      interval: '10s',
      sensors: sensors.map(({ entry }) => entry),
    },
    zones: [
      {
        id: 'bed-1',
        label: 'Tomatoes',
        fieldCapacity: '32%',
        refillPoint: `${(bedVwc - 0.2).toFixed(1)}%`,
        probes: probes('bed-1'),
      },
      {
        id: 'orchard',
        label: 'Orchard',
        fieldCapacity: '31%',
        refillPoint: '23%',
        probes: probes('orchard'),
      },
    ],
  };
}

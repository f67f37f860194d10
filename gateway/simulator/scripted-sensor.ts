import { type Moment, type SensorOptions, SimulatedSensor } from './sensor.js';
import type { BinaryPacket } from './wire-format.js';

export interface Script extends SensorOptions {
  /** The reply to `aI!` after the address. */
  identity: string;
  /** Values as on the wire, by command: M, M1, C, R0, V, HA. An M group also serves its C command. */
  groups: Record<string, string | ((wallMs: number) => string)>;
  seconds?: number;
  /** By command, one for each value, such as `TA,C,air temperature`. */
  metadata?: Record<string, string[]>;
  binary?: BinaryPacket[];
  /** By command, without address and "!". Several lines make multi-line text. */
  extended?: Record<string, string | string[]>;
}

/** Any maker's sensor, from a table of its replies. */
export class ScriptedSensor extends SimulatedSensor {
  identity: string;

  constructor(private readonly script: Script) {
    super(script);
    this.identity = script.identity;
  }

  get serial(): string {
    return this.identity.slice(19).trim();
  }

  protected get seconds(): number {
    return this.script.seconds ?? 1;
  }

  protected override get packets(): BinaryPacket[] {
    return this.script.binary ?? [];
  }

  protected valuesOf(group: string, { wallMs }: Moment): string {
    const values = this.script.groups[group] ?? this.script.groups[group.replace('C', 'M')] ?? '';
    return typeof values === 'string' ? values : values(wallMs);
  }

  protected metadataOf(group: string): string[] {
    return this.script.metadata?.[group] ?? this.script.metadata?.[group.replace('C', 'M')] ?? [];
  }

  protected extended(body: string): string | string[] | undefined {
    const { extended = {} } = this.script;
    return Object.hasOwn(extended, body) ? extended[body] : undefined;
  }
}

/** Plays a profile's sample exchange. `groups` replaces some of its replies. */
export function playProfile(
  { sample }: { sample?: { identity: string; replies: Record<string, string> } },
  address: string,
  groups: Script['groups'] = {},
): ScriptedSensor | undefined {
  return (
    sample &&
    new ScriptedSensor({ address, identity: sample.identity, groups: { ...sample.replies, ...groups } })
  );
}

import { flagWords, span } from './format.js';
import { type Gateway, linkTo, nameOf } from './model.js';

export interface Problem {
  level: 'bad' | 'warn';
  subject: string;
  text: string;
  href: string;
}

/** Until then, a missing reading is only still to come. */
const FIRST_ROUND_S = 60;

/** What needs attention, the worst first. */
export function problemsOf(gateway: Gateway): Problem[] {
  const problems: Problem[] = [];
  const add = (level: Problem['level'], subject: string, text: string, ...path: string[]): void =>
    void problems.push({ level, subject, text, href: linkTo(gateway, ...path) });
  if (gateway.status !== 'online') {
    add('bad', gateway.id, 'The gateway is offline. Check its power and its network.');
    return problems;
  }
  const {
    buses = {},
    uplinks = {},
    store,
    clockWarning,
    fileWarning,
    time = '',
    uptimeS = 0,
  } = gateway.health ?? {};
  const started = uptimeS + (gateway.nowMs - Date.parse(time)) / 1000 > FIRST_ROUND_S;
  for (const [id, { info, state: last }] of gateway.zones) {
    for (const warning of info?.warnings ?? []) add('warn', info?.label ?? id, warning, 'zone', id);
    if (started && info && last?.status === 'unknown')
      add('warn', info.label ?? id, `Its need for water is unknown. ${last.reasons[0] ?? ''}`, 'zone', id);
  }
  if (clockWarning) add('bad', 'Clock', clockWarning);
  if (fileWarning) add('warn', 'Configuration', fileWarning);
  if (store?.warning) add('bad', 'Storage', store.warning);
  if (store?.error) add('bad', 'Storage', store.error);
  for (const [id, { error, collisions, missing, warnings = [] }] of Object.entries(buses)) {
    if (error) add('bad', `Bus ${id}`, error, 'bus');
    for (const address of collisions)
      add(
        'bad',
        `Address ${address}`,
        'Two sensors share it. Unplug one, and give the other a free address.',
        'bus',
      );
    for (const warning of warnings) add('warn', `Bus ${id}`, warning, 'bus');
    if (missing.length > 0 && !error)
      add('warn', `Bus ${id}`, `Configured, but never found: ${missing.join(', ')}.`, 'bus');
  }
  for (const sensor of gateway.sensors) {
    const { info, status, state, diagnostics } = sensor;
    const about = (level: Problem['level'], text: string): void =>
      add(level, nameOf(info), text, 'sensor', info.sensor);
    for (const warning of info.warnings ?? []) about('warn', warning);
    if (buses[info.bus]?.error || !gateway.reachable) continue;
    if (status === 'offline') about('bad', 'Does not answer. Check its cable and its supply.');
    else if (!state && started) about('warn', 'No reading yet.');
    else if (state && gateway.isStale(sensor))
      about('warn', `No reading for ${span(gateway.nowMs - Date.parse(state.time))}.`);
    else if (state?.flags.length)
      about(
        'warn',
        `Doubtful reading: ${flagWords(state.flags).join(', ')}. ${state.flags[0]?.message ?? ''}`,
      );
    if (diagnostics?.ok === false)
      about('bad', `Failed its self-check. ${diagnostics.errors.at(-1)?.action ?? ''}`);
    else if (diagnostics?.supplyWarning) about('warn', diagnostics.supplyWarning);
  }
  for (const [id, { error, warning, backlog, dropped, refused }] of Object.entries(uplinks)) {
    if (error) add('warn', `Uplink ${id}`, `${error} ${backlog} readings wait.`);
    if (warning) add('warn', `Uplink ${id}`, warning);
    if (refused > 0)
      add(
        'warn',
        `Uplink ${id}`,
        `${refused} readings were refused. Mend the cause, then send the resend command.`,
      );
    if (dropped > 0) add('warn', `Uplink ${id}`, `${dropped} readings were removed before it got them.`);
  }
  return problems.sort((a, b) => a.level.localeCompare(b.level));
}

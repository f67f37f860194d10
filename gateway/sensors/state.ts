/** What can happen to a sensor. */
export type Happening =
  /** Its serial was read at its address. */
  | 'identified'
  /** Something else, or nothing, answered one look at its address. */
  | 'doubted'
  /** Its poll fell due. */
  | 'round'
  /** It was put in another place, which wants a reading. */
  | 'placed'
  | 'measured'
  /** It did not answer a poll. */
  | 'missed'
  /** It answered a poll with nothing usable. */
  | 'failed'
  /** It has failed every retry, another sensor has its address, or its link is down. */
  | 'lost';

export type SensorState = 'starting' | 'due' | 'ready' | 'failing' | 'doubted' | 'sought' | 'offline';

/** A happening that is not listed leaves the state as it is. */
const TRANSITIONS: Record<SensorState, Partial<Record<Happening, SensorState>>> = {
  // Not heard since the gateway started.
  starting: { identified: 'due', lost: 'offline' },
  // To be measured at once, with every retry.
  due: { measured: 'ready', missed: 'failing', failed: 'failing', doubted: 'sought', lost: 'offline' },
  ready: { placed: 'due', missed: 'sought', failed: 'failing', doubted: 'doubted', lost: 'offline' },
  // Polled with few tries, so that it delays nobody.
  failing: { placed: 'due', measured: 'ready', doubted: 'doubted', lost: 'offline' },
  // Not measured until its serial has been read.
  doubted: { identified: 'ready', round: 'sought', placed: 'sought', lost: 'offline' },
  // The same, and it is owed a reading.
  sought: { identified: 'due', lost: 'offline' },
  offline: { identified: 'due' },
};

export function nextState(state: SensorState, happening: Happening): SensorState {
  return TRANSITIONS[state][happening] ?? state;
}

export function statusOf(state: SensorState): 'unknown' | 'online' | 'offline' {
  return state === 'starting' ? 'unknown' : state === 'offline' ? 'offline' : 'online';
}

/** Whether the probe at the sensor's address is known to be its own. */
export function isConfirmed(state: SensorState): boolean {
  return state === 'due' || state === 'ready' || state === 'failing';
}

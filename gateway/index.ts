// The recorder as a library. The simulator is at "sdi12-gateway/simulator".
export type { LinkConfig } from '../schemas/config.js';
export type { Reading } from '../schemas/payloads.js';
export type { Bus } from './bus/bus.js';
export { type Measured, measure } from './bus/measurement.js';
export { describeMeasurement, describeValue } from './bus/metadata.js';
export type { Recorder } from './bus/recorder.js';
export { withBus } from './bus/with-bus.js';
export { type MeasurementSpec, measurementSpec } from './sdi12/commands.js';
export type { Identity } from './sdi12/replies.js';
export { GatewayError } from './support/errors.js';

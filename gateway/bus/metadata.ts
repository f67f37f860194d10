import { type MeasurementSpec, metadataCommand } from '../sdi12/commands.js';
import { type Announcement, parseAnnouncement, parseMetadata, type ValueMetadata } from '../sdi12/replies.js';
import { firstLine, LONGEST_REPLY, type Recorder } from './recorder.js';

/** What a measurement would announce, without starting it (§6.1). R commands have no such form. */
export function describeMeasurement(
  recorder: Recorder,
  address: string,
  spec: MeasurementSpec,
): Promise<Announcement> {
  const read = firstLine((line) => parseAnnouncement(line, address, spec.kind));
  return recorder.agreed({ command: metadataCommand(address, spec), replyLength: 9, read });
}

/** Name and unit of a measurement's value, counted from 1 (§6.2); undefined past the last one. */
export async function describeValue(
  recorder: Recorder,
  address: string,
  spec: MeasurementSpec,
  position: number,
): Promise<ValueMetadata | undefined> {
  const read = firstLine((line) => parseMetadata(line, address, spec.crc));
  const request = { command: metadataCommand(address, spec, position), replyLength: LONGEST_REPLY, read };
  const metadata = await (spec.crc ? recorder.request(request) : recorder.agreed(request));
  return metadata === 'none' ? undefined : metadata;
}

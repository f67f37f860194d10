import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import mqttPacket from 'mqtt-packet';
import { expect, it } from 'vitest';
import { analyze } from '../../gateway/acclima/analysis.js';
import { fromCsv } from '../../gateway/acclima/waveform-csv.js';
import { limitPacketSize } from '../../gateway/broker/limits.js';
import { measure } from '../../gateway/bus/measurement.js';
import { loadConfig } from '../../gateway/config/load.js';
import { Outbox } from '../../gateway/mqtt/outbox.js';
import { measurementSpec } from '../../gateway/sdi12/commands.js';
import { GatewayError, UsageError } from '../../gateway/support/errors.js';
import { tempFolder, until } from '../support/basics.js';
import { bareBus, scripted } from '../support/recorder.js';

const seeded = { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 400) };
const CONFIG =
  'id: a\nbuses:\n  - link: &l { type: uart, path: x }\n    scan: 0-3\n    sensors:\n      - { address: 0, calibration: { type: polynomial, unit: "%", coefficients: [1, 2.5] } }\nzones: [{ id: z, fieldCapacity: 30%, refillPoint: 20%, probes: [{ sensor: s }] }]\n';
const CSV = `time_ps;amplitude\n${Array.from({ length: 30 }, (_, index) => `${index * 200};${index > 20 ? '0,6' : '0,3'}\n`).join('')}`;

/** A good file with a few pieces cut out or put in. */
const mutated = (text) =>
  fc
    .array(
      fc.tuple(
        fc.nat(text.length),
        fc.nat(6),
        fc.oneof(
          fc.constantFrom(...'{}[],;:"*&!#-.\n\t09e', '${X}', '*l', '<<: ', '__proto__: '),
          fc.string({ unit: 'binary', maxLength: 2 }),
        ),
      ),
      { maxLength: 4 },
    )
    .map((edits) =>
      edits.reduce((result, [at, cut, added]) => result.slice(0, at) + added + result.slice(at + cut), text),
    );

function onlyUsageErrors(read) {
  try {
    read();
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError);
  }
}

it('a damaged configuration loads, or is refused with a message', () => {
  const path = join(tempFolder(), 'gateway.yaml');
  fc.assert(
    fc.property(mutated(CONFIG), (text) => {
      writeFileSync(path, text);
      onlyUsageErrors(() => loadConfig(path));
    }),
    seeded,
  );
});

it('a damaged waveform gives finite figures, a reason, or a message', () => {
  const check = (text) => {
    const { travelTimePs, reason } = analyze(fromCsv(text, 'f'), { lengthCm: 15, timeOffsetPs: 830 });
    expect(Number.isFinite(travelTimePs) || reason.length > 0).toBe(true);
  };
  fc.assert(
    fc.property(mutated(CSV), (text) => onlyUsageErrors(() => check(text))),
    seeded,
  );
});

it('random bytes from the bus never become checked values', async () => {
  const junk = fc.sample(
    fc.string({ unit: fc.constantFrom(...'0001+-.@A\r\n\0\x02\xff', '\r\n'), maxLength: 60 }),
    { ...seeded, numRuns: 4000 },
  );
  const announcements = { '0MC!': '00002\r\n', '0HB!': '0000002\r\n' };
  const { run } = await bareBus({
    mode: 'adapter',
    open: scripted((command, say) => say(announcements[command] ?? junk.pop() ?? '')),
  });
  while (junk.length > 0) {
    for (const name of ['M', 'HB'])
      await expect(
        run((recorder) => measure(recorder, '0', measurementSpec(name, true))),
      ).rejects.toBeInstanceOf(GatewayError);
  }
});

it('the packet size guard lets every sound stream through, however it is cut', () => {
  fc.assert(
    fc.property(
      fc.array(fc.nat(20_000), { maxLength: 5 }),
      fc.integer({ min: 1, max: 5000 }),
      (sizes, chunk) => {
        const stream = new PassThrough();
        limitPacketSize(stream);
        const bytes = Buffer.concat(
          sizes.map((size) =>
            mqttPacket.generate({ cmd: 'publish', topic: 't', payload: Buffer.alloc(size, 0xff) }),
          ),
        );
        for (let at = 0; at < bytes.length; at += chunk) stream.emit('data', bytes.subarray(at, at + chunk));
        expect(stream.destroyed).toBe(false);
      },
    ),
    seeded,
  );
});

it('a flood of replies for a broker that is away is bounded, and pushes out no retained topic', async () => {
  const outbox = new Outbox();
  outbox.put({ topic: 'state', payload: 'kept', retain: true });
  for (let count = 1; count <= 20_000; count++) outbox.put({ topic: 'reply', payload: String(count) });
  const sent = [];
  void outbox.pump({ publish: async ({ payload }) => sent.push(payload) }, new AbortController().signal);
  await until(() => sent.at(-1) === '20000');
  expect([sent.length, sent[0]]).toEqual([5001, 'kept']);
});

import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { below, seededRandom } from '../../gateway/simulator/random.js';
import { salvageLog } from '../../gateway/store/write-ahead-log.js';
import { range } from '../support/basics.js';
import { cliResult, writeConfig } from '../support/program.js';
import { afterPowerCut, openStore, readingAt, SOIL_FIELDS } from '../support/store.js';

const [HEADER_BYTES, FRAME_BYTES] = [32, 1048];
const READINGS = 60;

/** A store whose log holds a commit for each reading, and last of all a setting. */
function running() {
  const { folder, reopen, store, add } = openStore();
  store.documents.named('label').write('Beans');
  add(1);
  const { recording, documents, reader, log } = reopen();
  for (const seq of range(2, READINGS)) recording.add({ reading: readingAt(seq), fields: SOIL_FIELDS });
  const lastCommitAt = readFileSync(join(folder, 'gateway.db-wal')).length;
  documents.named('label').write('Herbs');
  expect(log.lastSeq).toBe(READINGS);
  return { folder, lastCommitAt, readings: reader.after(0, READINGS) };
}

function startWith(original, spoil) {
  const folder = afterPowerCut(original);
  const path = join(folder, 'gateway.db-wal');
  const bytes = readFileSync(path);
  writeFileSync(path, spoil(bytes) ?? bytes);
  const { store, close } = openStore(folder);
  const found = {
    readings: store.reader.after(0, READINGS),
    label: store.documents.named('label').read(),
    warning: store.health().warning,
  };
  close();
  rmSync(folder, { recursive: true });
  return found;
}

it('reports a flipped bit anywhere in the log, and keeps what was committed after it', () => {
  const { folder, lastCommitAt, readings } = running();
  const random = seededRandom(1);
  const frameAt = () =>
    HEADER_BYTES + FRAME_BYTES * below(random, (lastCommitAt - HEADER_BYTES) / FRAME_BYTES);
  const places = [
    () => below(random, HEADER_BYTES),
    () => frameAt() + below(random, 24),
    () => frameAt() + below(random, FRAME_BYTES),
    () => lastCommitAt + below(random, FRAME_BYTES),
  ];
  let whole = 0;
  for (const turn of range(1, 100)) {
    const [at, bit] = [places[turn % 4](), below(random, 8)];
    const found = startWith(folder, (bytes) => {
      bytes[at] ^= 1 << bit;
    });
    const where = `bit ${bit} of byte ${at}`;
    expect(found.warning, where).toMatch(/damaged/);
    expect(readings, where).toEqual(expect.arrayContaining(found.readings));
    if (found.readings.length === READINGS && found.label === 'Herbs') whole++;
  }
  // The log's sums cannot place every flip, and then that page is left out.
  expect(whole).toBeGreaterThan(80);
});

it('keeps the commits that follow a spoilt sector', () => {
  const { folder, readings } = running();
  expect(startWith(folder, (bytes) => bytes.fill(0xff, 8192, 12_288))).toEqual({
    readings,
    label: 'Herbs',
    warning: expect.stringMatching(/damaged/),
  });
});

it('reports a log whose first sector is wiped, with the readings that it held', () => {
  const { folder } = running();
  expect(startWith(folder, (bytes) => bytes.fill(0, 0, 512)).warning).toMatch(/Readings 2 to 60 .* are gone/);
});

it('salvages the log in place, since the disk may have no room for a second one', () => {
  const { folder, add } = openStore();
  for (const _commit of range(1, 300)) add(1);
  const copy = afterPowerCut(folder);
  const path = join(copy, 'gateway.db-wal');
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0xff, 40_960, 41_472));
  const inodeBefore = statSync(path).ino;
  salvageLog(join(copy, 'gateway.db'));
  expect([statSync(path).ino, statSync(path).size < bytes.length]).toEqual([inodeBefore, true]);
  expect(openStore(copy).store.reader.after(0, 300)).toHaveLength(300);
});

it('takes a last commit that a power cut tore for no damage', () => {
  const { folder, lastCommitAt, readings } = running();
  for (const tear of [
    (bytes) => bytes.subarray(0, lastCommitAt + 500),
    (bytes) => bytes.fill(0, lastCommitAt),
    (bytes) => bytes.fill(0x55, lastCommitAt + 100, lastCommitAt + 612),
    (bytes) => bytes.fill(0x55, lastCommitAt, lastCommitAt + 512),
  ])
    expect(startWith(folder, tear)).toEqual({ readings, label: 'Beans', warning: undefined });
});

it("takes a kill between a frame's head and its page for no damage, though the page there differs by one bit", () => {
  const { folder, lastCommitAt, readings } = running();
  const found = startWith(folder, (bytes) => {
    bytes[lastCommitAt - 2 * FRAME_BYTES + 500] ^= 1;
    return bytes.subarray(0, lastCommitAt - FRAME_BYTES);
  });
  expect(found.readings).toEqual(readings.slice(0, -1));
  // Only the guard of `seq`, which this test did not take back, tells.
  expect(found.warning).toMatch(/^Readings 60 to 60/);
});

it('reports a spoilt sector that hides the end of one of the last commits', () => {
  const { folder, store } = openStore();
  for (const turn of range(1, 5)) store.documents.named('label').write(turn);
  const { warning } = startWith(folder, (bytes) => {
    const at = bytes.length - 2 * FRAME_BYTES;
    return bytes.fill(0xff, at - 256, at + 256);
  });
  expect(warning).toMatch(/damaged/);
});

it('never gives the seq of a spoilt last commit to another reading', () => {
  const { folder, store } = openStore();
  const record = (seq) => store.recording.add({ reading: readingAt(seq), fields: SOIL_FIELDS });
  record(1);
  const guardBefore = readFileSync(join(folder, 'gateway.seq'));
  record(2);
  const copy = afterPowerCut(folder);
  // That file is not synced for each reading.
  writeFileSync(join(copy, 'gateway.seq'), guardBefore);
  const bytes = readFileSync(join(copy, 'gateway.db-wal'));
  writeFileSync(join(copy, 'gateway.db-wal'), bytes.fill(0xff, bytes.length - 512));
  const { log, recording } = openStore(copy).store;
  expect(log.lastSeq).toBe(1);
  expect(recording.nextSeq).toBeGreaterThan(2);
});

it('takes two torn commits in a row for no damage', () => {
  const { folder, store } = openStore();
  store.documents.named('long').write('x'.repeat(50_000));
  const first = afterPowerCut(folder);
  const path = join(first, 'gateway.db-wal');
  const torn = readFileSync(path);
  const tornAt = torn.length - 40 * FRAME_BYTES;
  writeFileSync(path, torn.fill(0x55, tornAt + 100, tornAt + 612));
  const again = openStore(first).store;
  again.documents.flush();
  const before = readFileSync(path);
  again.documents.named('label').write('x'.repeat(3000));
  const { warning } = startWith(first, (bytes) => {
    const at = bytes.findIndex((byte, index) => byte !== before[index]);
    return bytes.fill(0x55, at + 100, at + 612);
  });
  expect(warning).toBeUndefined();
});

it('refuses a backup or an export that would lack the newest readings, and says so elsewhere', async () => {
  const dataDir = afterPowerCut(running().folder);
  const path = join(dataDir, 'gateway.db-wal');
  writeFileSync(path, readFileSync(path).fill(0xff, 8192, 8704));
  const config = writeConfig({ dataDir, buses: [{ link: { type: 'uart', path: 'x' } }] });
  for (const command of [['export'], ['backup', join(dataDir, 'backup.db')]]) {
    const { code, stdout, stderr } = await cliResult([...command, '--config', config]);
    expect([code > 0, stdout, stderr]).toEqual([true, '', expect.stringMatching(/Run the gateway once/)]);
  }
  for (const command of ['doctor', 'settings', 'check']) {
    const { code, stdout, stderr } = await cliResult([command, '--config', config]);
    expect([code > 0, stdout + stderr], command).toEqual([
      command === 'doctor',
      expect.stringMatching(/Run the gateway once/),
    ]);
  }
});

it('takes what is left over from before the log began anew for no damage', () => {
  const { folder, add, store } = openStore();
  for (const turn of range(1, 1200)) {
    add(1);
    if (turn % 97 === 0) expect(startWith(folder, () => {}).warning).toBeUndefined();
  }
  const frames = (readFileSync(join(folder, 'gateway.db-wal')).length - HEADER_BYTES) / FRAME_BYTES;
  expect(frames).toBeLessThan(store.log.lastSeq);
});

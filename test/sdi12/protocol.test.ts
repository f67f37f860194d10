import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseAddresses } from '../../gateway/sdi12/address.js';
import { parsePacket } from '../../gateway/sdi12/binary.js';
import {
  isOneCommand,
  measurementSpec,
  metadataCommand,
  startCommand,
} from '../../gateway/sdi12/commands.js';
import { crc16, crcCharacters } from '../../gateway/sdi12/crc.js';
import { addParity, BAD_CHARACTER, removeParity } from '../../gateway/sdi12/parity.js';
import {
  parseAnnouncement,
  parseIdentity,
  parseMetadata,
  parsePage,
  parseValues,
} from '../../gateway/sdi12/replies.js';

const seeded = { seed: 12, numRuns: 500 };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const wireValue = fc
  .tuple(fc.constantFrom('+', '-'), fc.nat(9999), fc.option(fc.nat(999)))
  .map(([sign, whole, fraction]) => `${sign}${whole}${fraction === null ? '' : `.${fraction}`}`);
const wireValues = fc.array(wireValue, { minLength: 1, maxLength: 8 });

describe('CRC', () => {
  it.each([
    ['0', 'AP@'],
    ['0+3.14', 'OqZ'],
    ['0+3.14+2.718+1.414', 'Ipz'],
    ['0+1.11+2.22+3.33+4.44+5.55+6.66', 'I]q'],
    ['0+7.77+8.88+9.99', 'IvW'],
    ['0+3.14+2.718', 'IWO'],
    ['0+2.718', 'Gbc'],
    ['0+1.414', 'GtW'],
    ['1+1.23+2.34+345+4.4678', 'KoO'],
    ['0+1.234-4.56+12354-0.00045+2.223+145.5+7.7003+4328.8+9+10+11.433+12', 'Ba]'],
    ['0,CU,degrees C,average air temperature,calibration data,40,1235;', '@|e'],
  ])("matches the standard's example %s", (text, crc) => expect(crcCharacters(text)).toBe(crc));

  it('is CRC-16/ARC', () => expect(crc16(Buffer.from('123456789'))).toBe(0xbb3d));

  it('lets no changed, lost or added character alter the values', () => {
    const damage = fc.tuple(
      fc.nat(),
      fc.constantFrom(0, 1),
      fc.string({ unit: 'binary-ascii', maxLength: 1 }),
    );
    fc.assert(
      fc.property(wireValues, damage, (values, [position, removed, added]) => {
        const body = `0${values.join('')}`;
        const line = body + crcCharacters(body);
        const at = position % line.length;
        const page = parsePage(line.slice(0, at) + added + line.slice(at + removed), '0', true);
        if (typeof page === 'object') expect(page.raw).toBe(values.join(''));
      }),
      seeded,
    );
  });
});

describe('binary packets', () => {
  it.each([
    ['31 04 00 03 FF FF 01 00 C2 AC', [-1, 1]],
    ['31 08 00 09 C3 F5 48 40 00 00 80 3F 3B 6E', [3.14, 1]],
    ['31 00 00 00 0E FC', []],
  ])("reads the standard's example %s", (bytes, values) => {
    expect(parsePacket(hex(bytes), '1')).toMatchObject({ values });
  });

  it('refuses a wrong CRC or address', () => {
    expect(parsePacket(hex('31 04 00 03 FF FE 01 00 C2 AC'), '1')).toBe('bad-crc');
    expect(parsePacket(hex('31 04 00 03 FF FF 01 00 C2 AC'), '2')).toBeUndefined();
  });

  it('reads any payload with a good CRC without throwing', () => {
    fc.assert(
      fc.property(fc.nat(12), fc.uint8Array({ maxLength: 40 }), (type, payload) => {
        const body = Buffer.from([0x31, payload.length, 0, type, ...payload]);
        const page = parsePacket(Buffer.from([...body, crc16(body) & 0xff, crc16(body) >> 8]), '1');
        expect(page === undefined || page.values.length <= payload.length).toBe(true);
      }),
      seeded,
    );
  });
});

describe('replies', () => {
  it('reads back any values', () => {
    fc.assert(
      fc.property(wireValues, (values) => {
        expect(parseValues(values.join(''))).toEqual(values.map((text) => Number(text) + 0));
      }),
      seeded,
    );
  });

  it.each(['1.5', '+', '+1..2', '+1.2.3', '+1 +2', '+1e', '+0x10', '+1,5', '+Infinity'])(
    'refuses the values %s',
    (raw) => {
      expect(parseValues(raw)).toBeUndefined();
    },
  );

  it('never takes the tail of a value for an address', () => {
    for (const tail of ['8+0.001+1.699', '3.0+44+392', '.0+44+392', '+13.0+44', '10+1']) {
      expect(parsePage(tail, '0', false)).toBeUndefined();
    }
  });

  it.each([
    ['014Acclima TR310W1.320008059', ['1.4', 'Acclima', 'TR310W', '1.3', '20008059']],
    ['z14Acclima TR315L2.2907959', ['1.4', 'Acclima', 'TR315L', '2.2', '907959']],
    ['a13Acclima TDR315 1.3123456', ['1.3', 'Acclima', 'TDR315', '1.3', '123456']],
    ['113DECAGON MPS-2 124', ['1.3', 'DECAGON', 'MPS-2', '124', '']],
    ['313CampbellCS65X 000Std.00.35=2196405', ['1.3', 'Campbell', 'CS65X', '000', 'Std.00.35=2196405']],
  ])('cuts the identity %s by width', (line, parts) => {
    expect(Object.values(parseIdentity(line, line[0]))).toEqual(parts);
  });

  it('reads announcements of each width, and no other', () => {
    expect(parseAnnouncement('00359', '0', 'M')).toEqual({ seconds: 35, count: 9 });
    expect(parseAnnouncement('004512', '0', 'C')).toEqual({ seconds: 45, count: 12 });
    expect(parseAnnouncement('0045012', '0', 'HA')).toEqual({ seconds: 45, count: 12 });
    expect(parseAnnouncement('00015', '0', 'C')).toBeUndefined();
    expect(parseAnnouncement('000105', '0', 'M')).toBeUndefined();
    expect(parseAnnouncement('10015', '0', 'M')).toBeUndefined();
  });

  it('reads metadata', () => {
    expect(
      parseMetadata('0,CU,degrees C,average air temperature,calibration data,40,1235;@|e', '0', true),
    ).toEqual({
      name: 'CU',
      unit: 'degrees C',
      description: 'average air temperature',
    });
    expect(parseMetadata('0AP@', '0', true)).toBe('none');
  });

  it('gives finite values or nothing, whatever comes', () => {
    const junk = fc.string({ unit: fc.constantFrom(...'0019+-.eE,;A \x7f\0'), maxLength: 400 });
    fc.assert(
      fc.property(junk, (line) => {
        parseIdentity(`0${line}`, '0');
        parseMetadata(`0${line}`, '0', false);
        expect(parsePage(`0${line}`, '0', false)?.values.every(Number.isFinite) ?? true).toBe(true);
      }),
      seeded,
    );
  });
});

describe('commands', () => {
  it.each([
    ['M', true, '0MC!'],
    ['M2', true, '0MC2!'],
    ['C9', false, '0C9!'],
    ['C', true, '0CC!'],
    ['R0', true, '0RC0!'],
    ['V', true, '0V!'],
    ['HA', true, '0HA!'],
  ])('spells %s (CRC %s) as %s', (name, crc, command) => {
    expect(startCommand('0', measurementSpec(name, crc))).toBe(command);
  });

  it('spells metadata commands', () => {
    expect(metadataCommand('8', measurementSpec('C5', false))).toBe('8IC5!');
    expect(metadataCommand('0', measurementSpec('R3', true), 12)).toBe('0IRC3_012!');
  });

  it.each(['0I!1A2!', '0I!\r', '0I\n!', '!', '0I', '#I!', '0é!', `0${'X'.repeat(80)}!`])(
    'does not take %j for one command',
    (text) => {
      expect(isOneCommand(text)).toBe(false);
    },
  );
});

it('notices any one flipped bit by parity', () => {
  for (let code = 0; code < 128; code++) {
    expect(removeParity(addParity(code))).toBe(code);
    for (let bit = 0; bit < 8; bit++) expect(removeParity(addParity(code) ^ (1 << bit))).toBe(BAD_CHARACTER);
  }
  expect(addParity(0x31)).toBe(0xb1);
});

it('reads lists of addresses', () => {
  expect(parseAddresses('8-B, z').join('')).toBe('89ABz');
  expect(parseAddresses('all')).toHaveLength(62);
  expect(() => parseAddresses('9-0')).toThrow(/no address or range/);
});

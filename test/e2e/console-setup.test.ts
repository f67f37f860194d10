import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import { freePort, until } from '../support/basics.js';
import { button, downloadOf, openPage } from '../support/browser.js';
import { cli, runGateway, tcpBus, writeConfig } from '../support/program.js';
import { probe } from '../support/rig.js';
import { lacks } from '../support/tools.js';

async function served(top = {}, path = '', options = {}) {
  const sensors = [probe('1'), probe('2')];
  const { link } = await tcpBus(sensors);
  const port = await freePort();
  const entries = [
    { address: 1, name: 'top', depth: '4in' },
    { address: 2, name: 'low', depth: '30cm' },
  ];
  const zones = [{ id: 'z', fieldCapacity: '40%', refillPoint: '30%', probes: ['top', 'low'] }];
  const buses = [{ link, interval: '1s', scan: 'none', sensors: entries }];
  const gateway = await runGateway(
    writeConfig({ broker: { port: 0 }, console: { port }, buses, zones, ...top }),
  );
  await until(() => gateway.stderr.split('sensor-found').length > 2);
  return { sensors, page: await openPage(`http://127.0.0.1:${port}/#/test${path}`, options) };
}

describe.skipIf(lacks('chromium'))('the console', () => {
  it('previews a calibration, warns of an absurd one, and marks calibrated values', async () => {
    const { page } = await served({ units: 'us' }, '/sensor/top');
    await page.getByText('77.9').first().waitFor();
    expect(await page.getByLabel('Depth').inputValue()).toBe('4in');
    await page.getByLabel('Gain').fill('0,01');
    await page.getByText(/would be 0\.2\s%/).waitFor();
    await page.locator('form .note').waitFor();
    await page.getByLabel('Gain').fill('1,1');
    await page.getByText(/would be 26\.6\s%/).waitFor();
    await button(page, 'Apply calibration').click();
    await page.getByText('calibrated', { exact: true }).first().waitFor();
  });

  it("names a zone's silent probe and an uplink's trouble", async () => {
    const uplinks = [{ id: 'up', type: 'mqtt', url: `mqtt://127.0.0.1:${await freePort()}` }];
    const { page, sensors } = await served({ uplinks });
    const attention = page.getByRole('region', { name: 'Needs attention' });
    await attention.getByText(/Uplink up.*readings wait/).waitFor();
    sensors[1].faults.dead = true;
    await attention.getByText(/low: Does not answer/).waitFor();
    await page.goto(page.url().replace(/#.*/, '#/test/zone/z'));
    await page.locator('.layer canvas').nth(1).waitFor();
    expect(await page.locator('.layer.stale a').allTextContents()).toEqual(['low']);
  });

  it('downloads all sensors side by side, in local time', async () => {
    const { page } = await served({}, '/sensors', { timezoneId: 'Asia/Kolkata' });
    await page.getByRole('row').filter({ hasText: '24.2' }).nth(1).waitFor();
    await page.getByLabel('Rows').selectOption('Hourly means');
    const [head, first] = (await downloadOf(page)).split('\r\n');
    expect(head).toMatch(/"time \(Asia\/(Kolkata|Calcutta)\)","low vwc \(%\) mean".*"top vwc \(%\) mean"/);
    expect(first).toMatch(/^"[\d-]+ \d\d:00:00",/);
    const ageMs = Date.now() - Date.parse(`${first.slice(1, 20)}+05:30`);
    expect(ageMs > 0 && ageMs < 3_700_000).toBe(true);
  });

  it.each([
    [380, 'dark'],
    [1200, 'light'],
  ])('has no view that axe finds serious fault with, at %d px and %s', async (width, colorScheme) => {
    const demo = cli(['demo', '--broker-port', '0', '--console-port', '0']);
    const [, url] = await until(() => /Console: +(\S+)/.exec(demo.stdout));
    const page = await openPage(url, { viewport: { width, height: 800 }, colorScheme });
    await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
    const views = ['', 'zone/bed-1', 'new-zone', 'sensors', 'names', 'sensor/bed-1-10cm', 'bus', 'waveform'];
    const faults = [];
    for (const view of [...views.map((each) => `demo/${each}`), '*']) {
      await page.goto(`${url}#/${view}`);
      await page
        .locator(/(zone|sensor)\//.test(view) ? 'canvas' : '.card')
        .first()
        .waitFor();
      const { violations } = await page.evaluate('axe.run()');
      for (const { id, impact, nodes } of violations)
        if (['serious', 'critical'].includes(impact))
          faults.push(`${view} ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
      expect(await page.evaluate('document.documentElement.scrollWidth'), view).toBe(width);
    }
    expect(faults).toEqual([]);
  });
});

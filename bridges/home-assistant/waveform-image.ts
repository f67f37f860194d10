import type { Waveform } from '../../schemas/acclima.js';

const [WIDTH, HEIGHT, MARGIN] = [640, 320, 40];
const MOST_POINTS = 600;

/** Holds numbers and a time only, so no text from a sensor can get into the markup. */
export function waveformSvg({ timePs, amplitude, analysis, time }: Waveform): string {
  const [firstPs, lastPs] = [timePs[0] ?? 0, timePs.at(-1) ?? 1];
  const x = (ps: number): number =>
    Math.round(MARGIN + ((ps - firstPs) / Math.max(1, lastPs - firstPs)) * (WIDTH - 2 * MARGIN));
  const y = (counts = 0): number => Math.round(HEIGHT - MARGIN - (counts / 4096) * (HEIGHT - 2 * MARGIN));
  const stride = Math.ceil(timePs.length / MOST_POINTS);
  const points = timePs.flatMap((ps, index) =>
    index % stride === 0 ? `${x(ps)},${y(amplitude[index])}` : [],
  );
  const marks = analysis.tangents ? [analysis.timeOffsetPs, analysis.tangents.reflectionPs] : [];
  const title = analysis.tangents
    ? `${analysis.travelTimePs} ps, permittivity ${analysis.permittivity}`
    : 'No usable reflection';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="14">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    `<path d="M${MARGIN} ${MARGIN}V${y()}H${WIDTH - MARGIN}" fill="none" stroke="#888"/>`,
    ...marks.map((ps) => `<path d="M${x(ps)} ${MARGIN}V${y()}" stroke="#b45309" stroke-dasharray="4"/>`),
    `<polyline points="${points.join(' ')}" fill="none" stroke="#0b5cad" stroke-width="2"/>`,
    `<text x="${MARGIN}" y="24">${title} (${time.slice(0, 16).replace('T', ' ')} UTC)</text>`,
    `<text x="${MARGIN}" y="${HEIGHT - 18}">${firstPs / 1000} ns</text>`,
    `<text x="${WIDTH - MARGIN}" y="${HEIGHT - 18}" text-anchor="end">${lastPs / 1000} ns</text></svg>`,
  ].join('');
}

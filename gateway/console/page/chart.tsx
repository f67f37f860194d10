import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';

export interface Line {
  label: string;
  x: number[];
  y: (number | null)[];
  /** Which of the five colours. */
  colour: number;
  dashed?: boolean;
}

interface Props {
  title: string;
  lines: Line[];
  yLabel: string;
  /** Without it, x is the time in seconds. */
  xLabel?: string;
  xRange?: [number, number];
}

export function Chart({ title, lines, yLabel, xLabel, xRange }: Props): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const { theme } = document.documentElement.dataset;
  const fingerprint = lines.map(({ label, x, y }) => `${label} ${x.length} ${x.at(-1)} ${y.at(-1)}`).join();
  useEffect(() => {
    const target = box.current;
    if (!target || lines.length === 0) return undefined;
    const colour = (name: string): string => getComputedStyle(target).getPropertyValue(`--${name}`);
    const axis = {
      stroke: colour('soft'),
      grid: { stroke: colour('line'), width: 0.5 },
      font: '13px system-ui',
      labelFont: '13px system-ui',
    };
    const size = (): { width: number; height: number } => ({
      width: target.clientWidth,
      height: Math.min(360, target.clientWidth * 0.75),
    });
    const options: uPlot.Options = {
      ...size(),
      scales: { x: { time: !xLabel, range: xRange } },
      axes: [
        { ...axis, label: xLabel },
        { ...axis, label: yLabel, labelSize: 18, size: 58 },
      ],
      series: [
        { label: xLabel ?? 'Time' },
        ...lines.map(({ label, colour: index, dashed, x }) => ({
          label,
          stroke: colour(`c${index % 5}`),
          width: 2,
          dash: dashed ? [6, 5] : [],
          points: { show: !dashed && x.length < 20 },
        })),
      ],
    };
    const plot = new uPlot(options, uPlot.join(lines.map(({ x, y }) => [x, y])), target);
    const observer = new ResizeObserver(() => plot.setSize(size()));
    observer.observe(target);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [fingerprint, theme, yLabel, xRange?.join()]);
  return <div ref={box} role="img" aria-label={title} />;
}

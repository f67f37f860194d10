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
  /** Values that the y axis takes in, whatever the lines. */
  yIncludes?: number[];
  /** Drawn behind the lines, each in the colour of a style variable. */
  areas?: Area[];
  /** Moments to point at. */
  marks?: number[];
  /** A low one, for a stack of them. */
  isSmall?: boolean;
}

export interface Area {
  corners: [x: number, y: number][];
  fill: string;
}

function drawBehind(plot: uPlot, areas: Area[], marks: number[], colour: (name: string) => string): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  const fill = (corners: [number, number][], name: string): void => {
    ctx.beginPath();
    for (const [x, y] of corners) ctx.lineTo(x, y);
    ctx.fillStyle = colour(name);
    ctx.fill();
  };
  for (const area of areas)
    fill(
      area.corners.map(([x, y]) => [plot.valToPos(x, 'x', true), plot.valToPos(y, 'y', true)]),
      area.fill,
    );
  const size = 6 * devicePixelRatio;
  for (const x of marks.map((mark) => plot.valToPos(mark, 'x', true)))
    fill(
      [
        [x - size, bbox.top],
        [x + size, bbox.top],
        [x, bbox.top + 1.8 * size],
      ],
      'c0',
    );
  ctx.restore();
}

export function Chart({
  title,
  lines,
  yLabel,
  xLabel,
  xRange,
  yIncludes = [],
  areas = [],
  marks = [],
  isSmall,
}: Props): JSX.Element {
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
      height: isSmall ? 145 : Math.min(360, target.clientWidth * 0.8),
    });
    const options: uPlot.Options = {
      ...size(),
      scales: {
        x: { time: !xLabel, range: xRange },
        y: {
          range: (_plot, min, max) =>
            uPlot.rangeNum(
              Math.min(min ?? Infinity, ...yIncludes),
              Math.max(max ?? -Infinity, ...yIncludes),
              0.1,
              true,
            ),
        },
      },
      legend: { show: !isSmall },
      hooks: { drawClear: [(plot) => drawBehind(plot, areas, marks, colour)] },
      fmtDate: (template) =>
        uPlot.fmtDate(template.replace('{M}/{D}/{YY}', '{D} {MMM} {YYYY}').replace('{M}/{D}', '{D} {MMM}')),
      axes: [
        { ...axis, label: xLabel, space: 70 },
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
  }, [fingerprint, theme, yLabel, xRange?.join(), yIncludes.join(), marks.length]);
  return <div ref={box} role="img" aria-label={title} />;
}

/** Water contents in percent, at one depth. */
export interface Level {
  depthCm: number;
  vwc: number;
  fieldCapacity: number;
  refillPoint: number;
}

export interface Balance {
  waterMm: number;
  fieldCapacityMm: number;
  refillPointMm: number;
  depletionMm: number;
  depletionPercent: number;
  rootDepthCm: number;
}

/** The bottom of the deepest probe's layer: 60 cm for probes at 10, 30 and 50 cm. */
function defaultRootDepthCm(depths: number[]): number {
  const [deepest = 0, above] = depths.toReversed();
  return above === undefined ? 2 * deepest : deepest + (deepest - above) / 2;
}

/** Each depth stands for the soil half way to its neighbours. Probes at one depth are averaged. */
export function waterBalance(levels: Level[], rootDepthCm?: number): Balance {
  const depths = [...new Set(levels.map(({ depthCm }) => depthCm))].sort((a, b) => a - b);
  const bottomCm = rootDepthCm ?? defaultRootDepthCm(depths);
  const borderCm = (index: number): number => {
    const [above, below] = [depths[index - 1], depths[index]];
    if (above === undefined) return 0;
    return below === undefined ? bottomCm : Math.min((above + below) / 2, bottomCm);
  };
  const totalMm = (key: Exclude<keyof Level, 'depthCm'>): number =>
    levels.reduce((sum, level) => {
      const index = depths.indexOf(level.depthCm);
      const sharing = levels.filter(({ depthCm }) => depthCm === level.depthCm).length;
      // 1 % of 1 cm is 0.1 mm.
      return sum + (level[key] * (borderCm(index + 1) - borderCm(index))) / 10 / sharing;
    }, 0);
  const [waterMm, fieldCapacityMm, refillPointMm] = [
    totalMm('vwc'),
    totalMm('fieldCapacity'),
    totalMm('refillPoint'),
  ];
  const depletionMm = Math.max(0, fieldCapacityMm - waterMm);
  return {
    rootDepthCm: bottomCm,
    waterMm,
    fieldCapacityMm,
    refillPointMm,
    depletionMm,
    depletionPercent: (100 * depletionMm) / (fieldCapacityMm - refillPointMm),
  };
}

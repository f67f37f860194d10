export interface Quantity {
  label: string;
  unit: string;
  /** What is physically plausible. A profile may narrow it to the sensor's own range. */
  min?: number;
  max?: number;
}

/** A quantity has one key and one unit, whatever the sensor. */
export const QUANTITIES: ReadonlyMap<string, Quantity> = new Map(
  Object.entries({
    vwc: { label: 'Water content', unit: '%', min: 0, max: 100 },
    temperature: { label: 'Temperature', unit: '°C', min: -60, max: 85 },
    permittivity: { label: 'Permittivity', unit: '', min: 0.8, max: 100 },
    bulk_ec: { label: 'Bulk EC', unit: 'µS/cm', min: 0 },
    pore_ec: { label: 'Pore-water EC', unit: 'µS/cm', min: 0 },
    air_temperature: { label: 'Air temperature', unit: '°C', min: -60, max: 65 },
  }),
);

// Preloaded into the gateway: its wall clock starts wrong by CLOCK_OFFSET_MS. Each SIGUSR2 sets it right, or wrong again.
const trueNow = Date.now;
let offsetMs = Number(process.env.CLOCK_OFFSET_MS ?? 0);
process.on('SIGUSR2', () => {
  offsetMs = offsetMs === 0 ? -3_600_000 : 0;
});
Date.now = () => trueNow() + offsetMs;

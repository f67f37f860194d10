// Preloaded into the gateway: each SIGUSR2 steps its wall clock, back and forth in turn.
const trueNow = Date.now;
let offsetMs = 0;
process.on('SIGUSR2', () => {
  offsetMs = offsetMs < 0 ? 86_400_000 : -3_600_000;
});
Date.now = () => trueNow() + offsetMs;

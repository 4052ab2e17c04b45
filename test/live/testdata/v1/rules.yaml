rules:
  - {name: changes, pattern: [5, 3, 1, 2, 4, 6, 8], errors: [swap], cooldown: 45m}
  - {name: every tick, pattern: [9, 7, 5, 3, 1, 2, 4], sample: ticks, tree: both, repeat: every, symbols: ["B*"]}
  - {name: bars, pattern: [3, 1, 2, 5, 4, 6], sample: {bars: 2m}, errors: [deletion], severity: warning}
  - {name: volume, pattern: [1, 4, 2, 3, 5], sample: {volume: 60}, where: range_pct >= 0.3, labels: {desk: flow}}
  - {name: pivots, pattern: [0, 6, 3, 10, 4, 7], sample: {pivots: 0.3%}, errors: [mismatch], cooldown: 1h}

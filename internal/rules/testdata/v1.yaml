# Version 1 of the rule format, with every field. Never edit this file.
version: 1
x-desk: &desk
  severity: warning
  labels: {desk: crypto, book: 7}
rules:
  - name: everything
    description: A rule with every field.
    symbols: ["BTC*", "!BTCDOWN*", 005930]
    sample: {bars: 1m}
    pattern: [9, 7, 5, 3, 1, 2, 4, 6, 8.5]
    tree: both
    errors: [swap, mismatch, insertion, deletion]
    where: range_pct >= 0.5 and time_of_day >= "09:30"
    timezone: America/New_York
    repeat: every
    cooldown: 5m
    <<: *desk
  - {name: defaults, pattern: [1, 2]}
  - {name: on-ticks, pattern: [1, 2], sample: ticks, tree: max, severity: critical}
  - {name: on-volume, pattern: [1, 2], sample: {volume: 0.5}, repeat: once, tree: min}
  - {name: by-amount, shape: broadening, sample: {pivots: 2.5}, cooldown: 1d}
  - {name: by-share, shape: double-top, sample: {pivots: 0.5%}, where: volume > 10}
tests:
  - name: every field
    rule: on-ticks
    symbol: A
    start: 2024-03-01T14:30:00Z
    interval: 2s
    size: 3
    ticks: [1, {price: 5, symbol: B, time: "2024-03-01T14:31:00Z", size: 1}, 2]
    alerts:
      - {kind: exact, tick: 3, symbol: A, time: "2024-03-01T14:31:02Z", prices: [1, 2], confirms: false, severity: critical, labels: {}}

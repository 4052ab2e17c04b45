# Rules for the simulated market of `ctwatch demo` and `ctwatch simulate`.

# These find their turning points at any size and pace.
x-any-size: &any-size
  sample: {pivots: 0.1%..3%}
  tree: both
  errors: [mismatch]
  # No leg is a spike, or takes half of the time.
  where: >
    range_pct >= 0.5
    and all(1..len(t) - 1, duration / 30 < t[#] - t[#-1] < duration / 2.2)
  labels: {desk: charts}

rules:
  - name: head-and-shoulders
    description: Three peaks, the middle one highest, and then a fall through the neckline.
    <<: *any-size
    pattern: [0, 6.5, 3, 10, 3, 6.5]
    fit: 0.98
    levels:
      neckline: line(2, 4)
      stop: p[3]
      target: 2 * p[4] - p[3]
    breakout: {below: neckline, unless_above: stop}
    severity: warning

  - name: inverse-h-and-s
    description: Three troughs, the middle one lowest, and then a rise through the neckline.
    <<: *any-size
    pattern: [10, 3.5, 7, 0, 7, 3.5]
    fit: 0.98
    levels:
      neckline: line(2, 4)
      stop: p[3]
      target: 2 * p[4] - p[3]
    breakout: {above: neckline, unless_below: stop}
    severity: warning

  - name: triple-bottom
    description: A fall to three level troughs, and then a rise past the peaks between them.
    <<: *any-size
    pattern: [10, 0, 5, 0, 5, 0]
    tree: max
    fit: 0.985
    levels:
      resistance: max(p[2], p[4])
      stop: min(p[1], p[3], p[5])
    breakout: {above: resistance, unless_below: stop}

  - name: triangle
    description: Each swing is smaller than the one before.
    <<: *any-size
    pattern: [10, 0, 8.5, 1.5, 7, 3]
    fit: 0.985

  - name: bull-flag
    description: A steep rise, and then three lower highs and lows.
    <<: *any-size
    pattern: [0, 10, 6.3, 9.3, 5.5, 8.5, 4.7]
    fit: 0.985

  # These follow single trades, and forgive one difference in their order.
  - name: v-reversal
    description: Six steps down and six up.
    pattern: [13, 11, 9, 7, 5, 3, 1, 2, 4, 6, 8, 10, 12]
    errors: [swap, mismatch]
    fit: 0.85
    where: range_pct >= 0.8
    labels: {desk: momentum}

  - name: blow-off-top
    description: A climb with two dips to a spike, then a slide below the start.
    pattern: [2, 4, 3, 6, 5, 9, 12, 10, 11, 7, 8, 1]
    tree: both
    errors: [insertion, deletion]
    where: range_pct >= 0.8
    severity: critical
    labels: {desk: risk}

# Rules for the simulated market of `ctwatch demo` and `ctwatch simulate`.

# Candles this short draw a shape in a minute or two. On a real market you
# would write 5m, 1h or 1d, and change nothing else.
x-candles: &candles
  sample: {candles: 2s}
  tolerance: 0.9 # lower finds fewer and cleaner shapes, and higher finds more
  labels: {desk: charts}

rules:
  # Built-in shapes; `ctwatch rules shapes` lists them all.
  - {name: head-and-shoulders, shape: head-and-shoulders-breakout, severity: critical, <<: *candles}
  - {name: inverse-h-and-s, shape: inverse-head-and-shoulders-breakout, severity: warning, <<: *candles}
  - {name: double-top, shape: double-top-breakout, <<: *candles}
  - {name: double-bottom, shape: double-bottom-breakout, <<: *candles}
  - {name: triple-top, shape: triple-top-breakout, severity: warning, <<: *candles}
  - {name: ascending-triangle, shape: ascending-triangle-breakout, fit: 0.9, <<: *candles}

  # A pattern of your own, which forgives one swing that is out of place.
  - name: three-drives
    description: Three pushes to ever higher peaks, and then a close below the last trough.
    sample: {candles: 2s, strength: 2..7}
    pattern: [0, 5, 2.5, 7.5, 5, 10]
    tree: both
    errors: [mismatch]
    fit: 0.98
    where: n[-1] >= 24 and high - low >= 6 * atr(14)
    levels:
      trough: p[4]
      stop: p[5]
      target: p[2]
    breakout: {below: trough, unless_above: stop, within: 0.6x}
    labels: {desk: momentum}

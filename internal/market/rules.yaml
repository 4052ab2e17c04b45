# Rules for the simulated market of `ctwatch demo` and `ctwatch simulate`.
rules:
  - name: v-reversal
    description: Six steps down and six up.
    pattern: [13, 11, 9, 7, 5, 3, 1, 2, 4, 6, 8, 10, 12]
    errors: [swap, mismatch]
    where: range_pct >= 0.8
    severity: warning
    labels: {desk: momentum}

  - name: w-bottom
    description: Two troughs, the second lower, then a rise past the start.
    pattern: [12, 9, 6, 2, 4, 7, 8, 5, 1, 3, 10, 11, 13]
    tree: both
    errors: [swap, mismatch]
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

  - name: head-and-shoulders
    shape: head-and-shoulders
    sample: {pivots: 0.5%}
    where: p[2] > 1.006 * max(p[0], p[4])
    severity: warning
    labels: {desk: charts}

  - name: inverse-h-and-s
    shape: inverse-head-and-shoulders
    sample: {pivots: 0.5%}
    where: p[2] < 0.994 * min(p[0], p[4])
    labels: {desk: charts}

  - name: double-bottom
    shape: double-bottom
    sample: {pivots: 0.5%}
    where: range_pct >= 1.8
    labels: {desk: charts}

  - name: triangle
    shape: triangle
    sample: {pivots: 0.5%}
    labels: {desk: charts}

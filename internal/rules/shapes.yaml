# The built-in shapes. Released definitions are frozen: rules' fingerprints and
# users' alerts depend on them.
#
# The trees give the order of the points. A tree lets some ties pass, so `!=`
# closes those. Writing `>` there would also forbid the differences that a rule
# allows with `errors`. Tolerances are shares of the shape's own height, so that
# they suit any sampling, except where a published definition fixes them.
x-shapes:
  - name: head-and-shoulders
    description: >
      Three peaks, the middle one highest. The shoulders lie within 1.5% of
      their mean, and so do the two troughs.
    sample: {pivots: 1%}
    tree: max
    patterns: [[3, 1, 5, 1, 3]]
    where: |
      p[0] != p[1] and p[2] != p[4]
      and within(p[0], p[4], 3)
      and within(p[1], p[3], 3)

  - name: inverse-head-and-shoulders
    description: >
      Three troughs, the middle one lowest. The shoulders lie within 1.5% of
      their mean, and so do the two peaks.
    sample: {pivots: 1%}
    tree: min
    patterns: [[3, 5, 1, 5, 3]]
    where: |
      p[0] != p[1] and p[2] != p[4]
      and within(p[0], p[4], 3)
      and within(p[1], p[3], 3)

  - name: double-top
    description: >
      A rise from below the dip to two peaks that differ by at most a fifth of
      the dip between them.
    sample: {pivots: 1%}
    tree: min
    patterns: [[1, 5, 3, 5]]
    where: |
      p[0] != p[2]
      and 5 * abs(p[1] - p[3]) <= min(p[1], p[3]) - p[2]

  - name: double-bottom
    description: >
      A fall from above the bounce to two troughs that differ by at most a
      fifth of the bounce between them.
    sample: {pivots: 1%}
    tree: max
    patterns: [[5, 1, 3, 1]]
    where: |
      p[0] != p[2]
      and 5 * abs(p[1] - p[3]) <= p[2] - max(p[1], p[3])

  - name: triple-top
    description: >
      A rise from below both dips to three peaks that differ by at most a third
      of the gap between the lowest peak and the higher dip.
    sample: {pivots: 1%}
    tree: min
    patterns: [[1, 6, 3, 6, 4, 6], [1, 6, 4, 6, 3, 6]]
    where: |
      let lowest = min(p[1], p[3], p[5]);
      let spread = max(p[1], p[3], p[5]) - lowest;
      p[0] != p[2] and p[0] != p[4]
      and 3 * spread <= lowest - max(p[2], p[4])

  - name: triple-bottom
    description: >
      A fall from above both bounces to three troughs that differ by at most a
      third of the gap between the highest trough and the lower bounce.
    sample: {pivots: 1%}
    tree: max
    patterns: [[6, 1, 4, 1, 3, 1], [6, 1, 3, 1, 4, 1]]
    where: |
      let highest = max(p[1], p[3], p[5]);
      let spread = highest - min(p[1], p[3], p[5]);
      p[0] != p[2] and p[0] != p[4]
      and 3 * spread <= min(p[2], p[4]) - highest

  - name: triangle
    description: Three falling peaks with two rising troughs between them.
    sample: {pivots: 1%}
    tree: both
    patterns: [[5, 1, 4, 2, 3]]
    where: p[0] != p[2] and p[2] != p[4] and p[1] != p[3]

  - name: broadening
    description: Three rising peaks with two falling troughs between them.
    sample: {pivots: 1%}
    tree: both
    patterns: [[3, 2, 4, 1, 5]]

  - name: v-top
    description: >
      Three to five steps up, then straight down, eight steps in all. The
      shorter side covers at least two thirds of the longer.
    sample: {bars: 5m}
    tree: max
    patterns:
      - [1, 2, 3, 4, 5, 4, 3, 2, 1]
      - [1, 3, 5, 6, 5, 4, 3, 2, 1]
      - [1, 2, 3, 4, 5, 6, 5, 3, 1]
    where: |
      3 * (high - max(first, last)) >= 2 * (high - low)
      and all(1..8, p[#] != p[# - 1])

  - name: v-bottom
    description: >
      Three to five steps down, then straight up, eight steps in all. The
      shorter side covers at least two thirds of the longer.
    sample: {bars: 5m}
    tree: min
    patterns:
      - [5, 4, 3, 2, 1, 2, 3, 4, 5]
      - [6, 4, 2, 1, 2, 3, 4, 5, 6]
      - [6, 5, 4, 3, 2, 1, 2, 4, 6]
    where: |
      3 * (min(first, last) - low) >= 2 * (high - low)
      and all(1..8, p[#] != p[# - 1])

  - name: cup-and-handle
    description: >
      Two rims that differ by at most a fifth of the cup's depth, then a dip
      that stays in the upper half of the cup. Roundness is not measured.
    sample: {pivots: 1%}
    tree: min
    patterns: [[5, 1, 5, 4]]
    where: |
      5 * abs(p[0] - p[2]) <= min(p[0], p[2]) - p[1]
      and 2 * (p[2] - p[3]) <= p[2] - p[1]

  - name: bull-flag
    description: >
      A rise, the pole, then a lower high and a lower low that give back at
      most half of it.
    sample: {pivots: 1%}
    tree: both
    patterns: [[1, 9, 7, 8, 6]]
    where: |
      p[1] != p[3]
      and 2 * (p[1] - p[4]) <= p[1] - p[0]

  - name: bear-flag
    description: >
      A fall, the pole, then a higher low and a higher high that win back at
      most half of it.
    sample: {pivots: 1%}
    tree: both
    patterns: [[9, 1, 3, 2, 4]]
    where: |
      p[1] != p[3]
      and 2 * (p[4] - p[1]) <= p[0] - p[1]

  - name: higher-highs
    description: Three rising troughs, each followed by a higher peak than the last.
    sample: {pivots: 1%}
    tree: both
    patterns: [[1, 3, 2, 5, 4, 6]]
    where: p[0] != p[2] and p[2] != p[4]

  - name: lower-lows
    description: Three falling peaks, each followed by a lower trough than the last.
    sample: {pivots: 1%}
    tree: both
    patterns: [[6, 4, 5, 2, 3, 1]]
    where: p[0] != p[2] and p[2] != p[4]

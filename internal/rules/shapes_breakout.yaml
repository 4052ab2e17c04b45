# The built-in shapes that fire on a breakout. Released definitions are frozen:
# rules' fingerprints and users' alerts depend on them.
#
# Each starts with the move that leads in. Tops, bottoms, flags and the cup take
# one or two swings before that too, so that a mere bounce does not pass for a trend.
# Sizes are shares of a signed height, so a shape and its mirror image have one
# condition. The last clause drops a breakout that has jumped to its target already.
# A tree has no ties, so where points may come in any order, each order has a pattern.
x-shapes:
  - name: head-and-shoulders-breakout
    description: >
      An uptrend into three peaks, the middle one highest and the outer two alike
      in height and distance. Fires below the neckline.
    sample: &scales {pivots: 0.1%..20%}
    tree: max
    patterns: [[7, 0, 18, 12, 22, 12, 18]]
    fit: 0.8
    where: &head-and-shoulders |
      let height = p[4] - line(3, 5, 4);
      let left = (p[2] - p[3]) / height;
      let right = (p[6] - p[5]) / height;
      (p[2] - p[0]) / height >= 0.3
      and 0.6 <= (p[3] - p[1]) / height <= 3
      and min(left, right) >= 0.33
      and min((p[4] - p[2]) / height, (p[4] - p[6]) / height) >= 0.25
      and abs((p[6] - p[2]) / height) <= 0.25
      and abs((p[5] - p[3]) / height) <= 0.25
      and 0.33 <= (t[4] - t[2]) / (t[6] - t[2]) <= 0.67
      and 0.35 <= (t[5] - t[3]) / (t[6] - t[2]) <= 0.8
      and 0.2 <= (t[4] - t[3]) / (t[5] - t[3]) <= 0.8
      and 0.25 <= (t[2] - t[1]) / (t[6] - t[2]) <= 2
      and (line(3, 5) - price) / height < 1
    levels: &head-and-shoulders-levels
      level: line(3, 5)
      stop: p[6]
      target: level - (p[4] - line(3, 5, 4))
    breakout: {below: level, unless_above: stop, within: 0.4x}

  - name: inverse-head-and-shoulders-breakout
    description: >
      A downtrend into three troughs, the middle one lowest and the outer two alike
      in depth and distance. Fires above the neckline.
    sample: *scales
    tree: min
    patterns: [[15, 22, 4, 10, 0, 10, 4]]
    fit: 0.8
    where: *head-and-shoulders
    levels: *head-and-shoulders-levels
    breakout: {above: level, unless_below: stop, within: 0.4x}

  - name: double-top-breakout
    description: An uptrend into two level peaks. Fires below the trough between them.
    sample: *scales
    tree: min
    patterns: [[3, 0, 5, 2, 11, 8, 11], [3, 1, 5, 0, 11, 8, 11]]
    fit: 0.7
    where: &double |
      let height = (p[4] + p[6]) / 2 - p[5];
      min((p[5] - p[0]) / height, (p[5] - p[2]) / height) >= 0
      and 1 <= (p[5] - p[3]) / height <= 3
      and abs((p[6] - p[4]) / height) <= 0.15
      and 0.3 <= (t[5] - t[4]) / (t[6] - t[4]) <= 0.7
      and 0.5 <= (t[4] - t[3]) / (t[6] - t[4]) <= 1.4
      and (p[5] - price) / height < 1
    levels:
      level: p[5]
      stop: max(p[4], p[6])
      target: 2 * level - stop
    breakout: {below: level, unless_above: stop, within: 0.2x}

  - name: double-bottom-breakout
    description: A downtrend into two level troughs. Fires above the peak between them.
    sample: *scales
    tree: max
    patterns: [[8, 11, 6, 9, 0, 3, 0], [8, 10, 6, 11, 0, 3, 0]]
    fit: 0.7
    where: *double
    levels:
      level: p[5]
      stop: min(p[4], p[6])
      target: 2 * level - stop
    breakout: {above: level, unless_below: stop, within: 0.2x}

  - name: triple-top-breakout
    description: An uptrend into three level peaks, evenly spaced. Fires below the lower trough.
    sample: *scales
    tree: min
    patterns:
      - [7, 0, 13, 6, 30, 21, 30, 22, 30]
      - [7, 0, 13, 6, 30, 22, 30, 21, 30]
      - [7, 2, 13, 0, 30, 21, 30, 22, 30]
      - [7, 2, 13, 0, 30, 22, 30, 21, 30]
    fit: 0.7
    where: &triple |
      let height = (p[4] + p[6] + p[8]) / 3 - (p[5] + p[7]) / 2;
      min((p[4] - p[0]) / height, (p[4] - p[2]) / height) >= 0.6
      and 0.8 <= (p[5] - p[3]) / height <= 4
      and max(p[4], p[6], p[8]) - min(p[4], p[6], p[8]) <= 0.25 * abs(height)
      and abs((p[7] - p[5]) / height) <= 0.35
      and 0.3 <= (t[6] - t[4]) / (t[8] - t[4]) <= 0.7
      and 0.35 <= (t[7] - t[5]) / (t[8] - t[4]) <= 0.7
      and 0.2 <= (t[4] - t[3]) / (t[8] - t[4]) <= 1.3
      and min((p[5] - price) / height, (p[7] - price) / height) < 1
    levels:
      level: min(p[5], p[7])
      stop: max(p[4], p[6], p[8])
      target: 2 * level - stop
    breakout: {below: level, unless_above: stop, within: 0.3x}

  - name: triple-bottom-breakout
    description: A downtrend into three level troughs, evenly spaced. Fires above the higher peak.
    sample: *scales
    tree: max
    patterns:
      - [23, 30, 17, 24, 0, 9, 0, 8, 0]
      - [23, 30, 17, 24, 0, 8, 0, 9, 0]
      - [23, 28, 17, 30, 0, 9, 0, 8, 0]
      - [23, 28, 17, 30, 0, 8, 0, 9, 0]
    fit: 0.7
    where: *triple
    levels:
      level: max(p[5], p[7])
      stop: min(p[4], p[6], p[8])
      target: 2 * level - stop
    breakout: {above: level, unless_below: stop, within: 0.3x}

  - name: ascending-triangle-breakout
    description: A rise into three level peaks over three rising troughs. Fires above the peaks.
    sample: *scales
    tree: min
    patterns: [[0, 20, 10, 20, 13, 20, 16]]
    fit: 0.85
    where: &right-triangle |
      let height = (p[1] + p[3] + p[5]) / 3 - p[2];
      (p[2] - p[0]) / height >= 0.3
      and max(p[1], p[3], p[5]) - min(p[1], p[3], p[5]) <= 0.22 * abs(height)
      and abs((p[5] - p[1]) / height) <= 0.17
      and (p[6] - p[2]) / height >= 0.33
      and min((p[4] - p[2]) / height, (p[6] - p[4]) / height) >= 0.07
      and abs((p[4] - line(2, 6, 4)) / height) <= 0.2
      and 0.25 <= (t[3] - t[1]) / (t[5] - t[1]) <= 0.8
      and t[1] <= 2 * (t[6] - t[1])
      and (price - p[1]) / height < 1
    levels:
      level: max(p[1], p[3], p[5])
      stop: p[6]
      target: 2 * level - p[2]
    breakout: {above: level, unless_below: stop, within: 0.4x}

  - name: descending-triangle-breakout
    description: A fall into three level troughs under three falling peaks. Fires below the troughs.
    sample: *scales
    tree: max
    patterns: [[20, 0, 10, 0, 7, 0, 4]]
    fit: 0.85
    where: *right-triangle
    levels:
      level: min(p[1], p[3], p[5])
      stop: p[6]
      target: 2 * level - p[2]
    breakout: {below: level, unless_above: stop, within: 0.4x}

  - name: symmetrical-triangle-breakout
    description: >
      A rise or a fall into peaks and troughs that close in from both sides.
      Fires beyond either line.
    sample: *scales
    tree: both
    patterns: [[0, 20, 8, 18, 10, 16, 12], [20, 0, 12, 2, 10, 4, 8]]
    fit: 0.85
    where: |
      let height = p[1] - line(2, 6, 1);
      let first_side = (p[1] - p[5]) / height;
      let second_side = (p[6] - p[2]) / height;
      (p[2] - p[0]) / height >= 0.3
      and min(first_side, second_side) >= 0.17
      and max(first_side, second_side) <= 2.5 * min(first_side, second_side)
      and abs((p[3] - line(1, 5, 3)) / height) <= 0.13
      and abs((p[4] - line(2, 6, 4)) / height) <= 0.13
      and 0.25 <= (t[3] - t[1]) / (t[5] - t[1]) <= 0.8
      and t[1] <= 2 * (t[6] - t[1])
      and (line(1, 5) - line(2, 6)) / height > 0
      and min(abs(price - line(1, 5)), abs(price - line(2, 6))) < abs(height)
    levels:
      upper: "p[1] > p[2] ? line(1, 5) : line(2, 6)"
      lower: "p[1] > p[2] ? line(2, 6) : line(1, 5)"
      level: max(lower, min(upper, price))
      stop: "price > lower ? min(p[5], p[6]) : max(p[5], p[6])"
      target: "level + (price > lower ? 1.0 : -1.0) * abs(p[1] - line(2, 6, 1))"
    breakout: {above: upper, below: lower, within: 0.4x}

  - name: rising-wedge-breakout
    description: >
      A rise into rising peaks and troughs that close in on each other. Fires
      below the last trough.
    sample: *scales
    tree: both
    patterns: [[0, 16, 8, 19, 14, 22, 19]]
    fit: 0.9
    where: &wedge |
      let height = line(1, 5, 2) - p[2];
      (p[2] - p[0]) / height >= 0.1
      and 0.3 <= (p[5] - p[1]) / height <= 0.95
      and (line(1, 5, 6) - p[6]) / height <= 0.65
      and 0.2 <= (p[5] - p[6]) / (p[1] - p[2]) <= 0.7
      and abs((p[3] - line(1, 5, 3)) / height) <= 0.2
      and abs((p[4] - line(2, 6, 4)) / height) <= 0.2
      and 0.3 <= (t[3] - t[1]) / (t[5] - t[1]) <= 0.75
      and 0.35 <= (t[4] - t[2]) / (t[6] - t[2]) <= 0.7
      and t[6] - t[4] >= 0.22 * (t[6] - t[1])
      and t[1] <= 1.5 * (t[6] - t[1])
      and (p[6] - price) / height < 1
    levels: &wedge-levels
      level: p[6]
      stop: line(1, 5) + 0.05 * (line(1, 5, 2) - p[2])
      target: level - (line(1, 5, 2) - p[2])
    breakout: {below: level, unless_above: stop, within: 0.5x}

  - name: falling-wedge-breakout
    description: >
      A fall into falling troughs and peaks that close in on each other. Fires
      above the last peak.
    sample: *scales
    tree: both
    patterns: [[22, 6, 14, 3, 8, 0, 3]]
    fit: 0.9
    where: *wedge
    levels: *wedge-levels
    breakout: {above: level, unless_below: stop, within: 0.5x}

  - name: bull-flag-breakout
    description: >
      A steep rise to a new high, the pole, then a narrow channel that slopes down and gives
      back less than half of it. Fires above the channel.
    sample: *scales
    tree: min
    patterns: [[4, 0, 6, 2, 22, 18, 21, 17], [4, 2, 6, 0, 22, 18, 21, 17]]
    fit: 0.7
    where: &flag |
      let pole = p[4] - p[3];
      let width = line(4, 6, 5) - p[5];
      min((p[4] - p[0]) / pole, (p[4] - p[2]) / pole) >= 0.45
      and 0.2 <= (p[4] - p[7]) / pole <= 0.42
      and 0.65 <= (line(4, 6, 7) - p[7]) / width <= 1.35
      and 0.4 <= (p[6] - p[5]) / (p[4] - p[5]) <= 1
      and 0.35 <= (t[6] - t[4]) / (t[7] - t[4]) <= 0.85
      and 0.25 <= (t[4] - t[3]) / (t[7] - t[4]) <= 0.85
      and (price - p[7]) / width >= 0.5
      and (price - line(4, 6)) / pole < 1
    levels: &flag-levels
      level: line(4, 6)
      stop: p[7]
      target: level + p[4] - p[3]
    breakout: {above: level, unless_below: stop, within: 0.3x}

  - name: bear-flag-breakout
    description: >
      A steep fall to a new low, the pole, then a narrow channel that slopes up and wins back
      less than half of it. Fires below the channel.
    sample: *scales
    tree: max
    patterns: [[18, 22, 16, 20, 0, 4, 1, 5], [18, 20, 16, 22, 0, 4, 1, 5]]
    fit: 0.7
    where: *flag
    levels: *flag-levels
    breakout: {below: level, unless_above: stop, within: 0.3x}

  - name: rectangle-breakout
    description: >
      A rise or a fall into three level peaks and three level troughs. Fires
      beyond either side.
    sample: *scales
    tree: min
    patterns:
      - [0, 40, 20, 40, 21, 40, 22]
      - [0, 40, 20, 40, 22, 40, 21]
      - [0, 40, 21, 40, 20, 40, 21]
      - [0, 40, 22, 40, 20, 40, 19]
      - [0, 40, 21, 40, 22, 40, 20]
      - [40, 0, 20, 1, 20, 2, 20]
      - [40, 0, 20, 2, 20, 1, 20]
      - [40, 1, 20, 0, 20, 1, 20]
      - [40, 2, 20, 1, 20, 0, 20]
      - [40, 1, 20, 2, 20, 0, 20]
    fit: 0.9
    where: |
      let height = (p[1] + p[3] + p[5] - p[2] - p[4] - p[6]) / 3;
      (p[2] - p[0]) / height >= 0.7
      and max(p[1], p[3], p[5]) - min(p[1], p[3], p[5]) <= 0.25 * abs(height)
      and max(p[2], p[4], p[6]) - min(p[2], p[4], p[6]) <= 0.25 * abs(height)
      and 0.25 <= (t[3] - t[1]) / (t[5] - t[1]) <= 0.75
      and t[1] <= 1.5 * (t[6] - t[1])
      and abs(price - (p[3] + p[4]) / 2) < 1.5 * abs(height)
    levels:
      upper: max(p[1], p[2], p[3], p[4], p[5], p[6])
      lower: min(p[1], p[2], p[3], p[4], p[5], p[6])
      level: max(lower, min(upper, price))
      stop: upper + lower - level
      target: 2 * level - stop
    breakout: {above: upper, below: lower, within: 0.5x}

  - name: cup-and-handle-breakout
    description: >
      An uptrend, a cup with level rims and a broad base of two troughs, then a
      short and shallow dip. Fires above the rims.
    sample: *scales
    tree: max
    patterns: [[6, 0, 20, 10, 12, 10, 19, 16], [6, 0, 19, 10, 12, 10, 20, 16]]
    fit: 0.8
    where: |
      let depth = (p[2] + p[6]) / 2 - min(p[3], p[5]);
      (p[2] - p[0]) / depth >= 0.5
      and 1.6 <= (p[2] - p[1]) / depth <= 4
      and abs(p[6] - p[2]) / depth <= 0.25
      and (p[4] - min(p[3], p[5])) / depth <= 0.35
      and abs(p[5] - p[3]) / depth <= 0.3
      and 0.1 <= (p[6] - p[7]) / depth <= 0.5
      and 0.12 <= (t[5] - t[3]) / (t[6] - t[2]) <= 0.6
      and 0.3 <= ((t[3] + t[5]) / 2 - t[2]) / (t[6] - t[2]) <= 0.7
      and t[7] - t[6] <= 0.5 * (t[6] - t[2])
      and (price - max(p[2], p[6])) / depth < 1
    levels:
      level: max(p[2], p[6])
      stop: p[7]
      target: 2 * level - min(p[3], p[5])
    breakout: {above: level, unless_below: stop, within: 0.3x}

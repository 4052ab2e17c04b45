# The built-in shapes on candles. Released definitions are frozen: rules'
# fingerprints and users' alerts depend on them.
#
# An entry with on_breakout defines two shapes: NAME, which fires when its last
# swing is known, and NAME-breakout, which adds what stands under that key.
#
# Nothing depends on the symbol or the timeframe. Widths count candles, and prices
# are measured in the shape's own height or in the average true range. The move
# that leads in is told by how long the swings had stood unbeaten, since a
# real top often ends one long rise with no earlier swing in it. A breakout is
# dropped if it comes long after the last swing, or the price has run far past it.
#
# For a top, lead is how many candles before the shape its highest peak had stood.
# That mostly means a rise, though a long range just below the peak counts too.
# Most tops have a long lead, and then leeway lets their peaks be less even.
#
# Where a clause takes wicks off a leg, it asks that the turn shows in the candles'
# bodies too, and is no mere spike.
#
# A chartist's line touches some swings and passes over others. So the shapes
# between two lines take windows of five to nine swings, allow one mismatch, and
# count the touches. Tops and bottoms allow none: their limits imply their trees.
#
# A limit that a textbook drawing comes near takes max(tolerance, 1), so that a
# stricter rule still finds such a drawing, given a longer move that leads in.
#
# bench/labelled/README.md says how the limits were chosen.
x-shapes:
  - name: head-and-shoulders
    description: A rise into three peaks, the middle one highest and the outer two alike.
    sample: &daily {candles: 1d}
    tree: max
    patterns: [[3, 1, 5, 1, 3]]
    where: &head-and-shoulders |
      let width = n[4];
      let height = p[2] - (p[1] + p[3]) / 2;
      let shoulders = abs(p[4] - p[0]);
      let lead = max(stood[0], stood[2] - n[2]);
      let leeway = tolerance * (lead >= max(2.5 * width, 20) ? 1.5 : 1);
      min(n[2], width - n[2]) >= 4
      and stood[0] * tolerance >= 10
      and lead * tolerance >= max(width, 15)
      and stood[4] >= 3
      and abs(height) >= 1.5 * atr(14)
      and shoulders <= 0.2 * leeway * abs(height)
      and shoulders <= min(0.3 + width / 80, 0.9) * leeway * atr(14)
      and min((p[2] - p[0]) / height, (p[2] - p[4]) / height) * tolerance >= 0.1
      and all(wick, # <= 0.5 * tolerance * abs(height))
      and min((p[0] - p[1]) / height, (p[4] - p[3]) / height) * max(tolerance, 1) >= 0.45
      and min(abs(p[0] - p[1]) - wick[0] - wick[1], abs(p[4] - p[3]) - wick[3] - wick[4]) >= 0.05 * abs(height)
      and abs((p[3] - p[1]) / height) <= 0.6 * tolerance
      and abs(n[2] / width - 0.5) <= 0.2 * tolerance
    levels: &head-and-shoulders-levels
      level: "0 < (line(1, 3, 4) - p[3]) / (p[4] - p[3]) < 0.2 ? line(1, 3) : p[3]"
      stop: p[4] + 0.15 * (p[2] - p[3])
      target: level - (p[2] - line(1, 3, 2))
    on_breakout:
      description: Fires on a close below the neckline, which is level with its second trough unless it rises gently.
      where: &head-and-shoulders-breakout |
        and (p[4] - candle_close) / height >= 0.25
        and (p[3] - price) / height < 2
        and candle_number - n[4] <= width
      breakout: {below: level, unless_above: stop, unless_by: touch, within: 0.6x}

  - name: inverse-head-and-shoulders
    description: A fall into three troughs, the middle one lowest and the outer two alike.
    sample: *daily
    tree: min
    patterns: [[3, 5, 1, 5, 3]]
    where: *head-and-shoulders
    levels: *head-and-shoulders-levels
    on_breakout:
      description: Fires on a close above the neckline, which is level with its second peak unless it falls gently.
      where: *head-and-shoulders-breakout
      breakout: {above: level, unless_below: stop, unless_by: touch, within: 0.6x}

  - name: double-top
    description: A rise into two level peaks.
    sample: *daily
    tree: min
    patterns: [[5, 1, 5]]
    where: &double |
      let width = n[2];
      let height = max(abs(p[0] - p[1]), abs(p[2] - p[1]));
      let peaks = abs(p[2] - p[0]);
      let lead = max(stood[0], stood[2] - n[2]);
      let leeway = tolerance * (lead >= max(2.5 * width, 20) ? 1.5 : 1);
      width >= (stood[0] >= 20 and height >= 1.75 * atr(14) ? 4 : 5)
      and stood[2] >= 3
      and stood[0] * tolerance >= max(width, 8)
      and lead * tolerance >= min(1.25 * width, 30)
      and stood[1] <= min(stood[0], 3 * tolerance * width)
      and max(wick[0], wick[2]) <= 0.5 * tolerance * height
      and min(abs(p[0] - p[1]) - wick[0], abs(p[2] - p[1]) - wick[2]) - wick[1] >= 0.2 * height
      and height >= 1.5 * atr(14)
      and peaks <= 0.14 * leeway * height
      and peaks <= min(0.35 + width / 100, 0.9) * leeway * atr(14)
      and abs(n[1] / width - 0.5) <= 0.4 * tolerance
    levels:
      level: p[1]
      stop: max(p[0], p[2])
      target: 2 * level - stop
    on_breakout:
      description: Fires on a close below the trough between them.
      where: &double-breakout |
        and abs(price - p[1]) < 2 * height
        and candle_number - n[2] <= 8 + 0.6 * width
      breakout: {below: level, unless_above: stop, unless_by: touch, within: 1x}

  - name: double-bottom
    description: A fall into two level troughs.
    sample: *daily
    tree: max
    patterns: [[1, 5, 1]]
    where: *double
    levels:
      level: p[1]
      stop: min(p[0], p[2])
      target: 2 * level - stop
    on_breakout:
      description: Fires on a close above the peak between them.
      where: *double-breakout
      breakout: {above: level, unless_below: stop, unless_by: touch, within: 1x}

  - name: triple-top
    description: A rise into three level peaks.
    sample: *daily
    tree: min
    patterns: [[6, 1, 6, 2, 6], [6, 2, 6, 1, 6]]
    where: &triple |
      let width = n[4];
      let height = max(p[0], p[1], p[2], p[3], p[4]) - min(p[0], p[1], p[2], p[3], p[4]);
      let peaks = max(p[0], p[2], p[4]) - min(p[0], p[2], p[4]);
      let lead = max(stood[0], stood[2] - n[2], stood[4] - n[4]);
      let leeway = tolerance * (lead >= max(2.5 * width, 20) ? 1.5 : 1);
      width >= 8 and min(n[2], width - n[2]) >= 3 and strength >= 2
      and stood[0] * tolerance >= max(0.7 * width, 12)
      and lead * tolerance >= min(width, 30)
      and max(stood[1] - n[1], stood[3] - n[3]) <= tolerance * width
      and height >= 1.5 * atr(14)
      and peaks <= 0.18 * leeway * height
      and peaks <= min(0.15 + width / 60, 0.8) * leeway * atr(14)
      and abs(p[3] - p[1]) <= min(0.25 + width / 80, 0.6) * tolerance * height
      and all(wick, # <= 0.5 * tolerance * height)
      and min(abs(p[2] - p[1]) - wick[1], abs(p[2] - p[3]) - wick[3]) - wick[2] >= 0.1 * height
      and abs(n[2] / width - 0.5) <= 0.25 * tolerance
    levels:
      level: min(p[1], p[3])
      stop: max(p[0], p[2], p[4])
      target: 2 * level - stop
    on_breakout:
      description: Fires on a close below the lower trough.
      where: &triple-breakout |
        and abs(price - p[2]) < 3 * height
        and candle_number - n[4] <= 0.8 * width
      breakout: {below: level, unless_above: stop, unless_by: touch, within: 0.6x}

  - name: triple-bottom
    description: A fall into three level troughs.
    sample: *daily
    tree: max
    patterns: [[1, 6, 1, 5, 1], [1, 5, 1, 6, 1]]
    where: *triple
    levels:
      level: max(p[1], p[3])
      stop: min(p[0], p[2], p[4])
      target: 2 * level - stop
    on_breakout:
      description: Fires on a close above the higher peak.
      where: *triple-breakout
      breakout: {above: level, unless_below: stop, unless_by: touch, within: 0.6x}

  - &symmetrical
    name: symmetrical-triangle
    description: Peaks and troughs between a falling and a rising line.
    sample: *daily
    tree: min
    errors: [mismatch]
    patterns:
      - [20, 0, 18, 2, 16, 4, 14, 6, 12]
      - [0, 20, 2, 18, 4, 16, 6, 14, 8]
      - [20, 0, 18, 2, 16, 4, 14, 6]
      - [0, 20, 2, 18, 4, 16, 6, 14]
      - [20, 0, 17, 3, 14, 6, 12]
      - [0, 20, 3, 17, 6, 14, 8]
      - [20, 0, 17, 3, 14, 6]
      - [0, 20, 3, 17, 6, 14]
      - [20, 0, 17, 3, 14]
      - [0, 20, 3, 17, 6]
    where:
      - &lines |
        let width = n[-1];
        let height = resistance(0) - support(0);
        let top = (resistance(-1) - resistance(0)) / height;
        let bottom = (support(-1) - support(0)) / height;
      - |
        top <= -0.1 and bottom >= 0.1
        and 0.3 <= bottom - top <= 0.8
      - &touches |
        and width >= 12
        and height >= 0.6 * atr(14) * width ** 0.5
        and max(stood[0], stood[1]) * tolerance >= 0.3 * width
        and shortfall[0] <= 0.15 * tolerance * height
        and shortfall[1] <= 0.2 * tolerance * height
        and shortfall[-1] <= 0.03 * tolerance * height
        and all(shortfall, # <= 0.4 * tolerance * height)
        and count(shortfall, # > 0.25 * tolerance * height) <= 1
        and all(wick, # <= 0.4 * tolerance * height)
        and all(leg, # <= 0.4 * max(tolerance, 1) * width)
        and (count(shortfall, # <= 0.05 * tolerance * height) >= 6
          or len(p) == 5 and width >= 20 and all(shortfall, # <= 0.03 * tolerance * height))
    levels: &lines-levels
      upper: resistance()
      lower: support()
    on_breakout: &either-way
      description: Fires on a close beyond either line.
      where: |
        and resistance() > support()
        and max(price - resistance(), support() - price) < 0.6 * height
      levels:
        level: "candle_close > lower ? upper : lower"
        stop: "candle_close > lower ? min(p[-1], p[-2], lower) : max(p[-1], p[-2], upper)"
        target: "level + (candle_close > lower ? 1.0 : -1.0) * (resistance(0) - support(0))"
      breakout: {above: upper, below: lower, within: 0.4x}

  - {<<: *symmetrical, name: triangle, on_breakout: none}

  - name: ascending-triangle
    description: Level peaks over rising troughs.
    sample: *daily
    tree: min
    errors: [mismatch]
    patterns:
      - [20, 0, 20, 4, 20, 8, 20, 12, 20]
      - [0, 20, 4, 20, 8, 20, 12, 20, 16]
      - [20, 0, 20, 4, 20, 8, 20, 12]
      - [0, 20, 4, 20, 8, 20, 12, 20]
      - [20, 0, 20, 6, 20, 12, 20]
      - [0, 20, 5, 20, 10, 20, 15]
      - [20, 0, 20, 6, 20, 12]
      - [0, 20, 6, 20, 12, 20]
      - [20, 0, 20, 8, 20]
    where:
      - *lines
      - |
        abs(top) <= 0.08 * tolerance
        and 0.35 <= bottom - top <= 0.8
        and count(p, high - # <= 0.1 * tolerance * height) >= 3
      - *touches
      - &filled |
        and count(shortfall, # > 0.15 * tolerance * height) <= 1
        and all(shortfall, # <= 0.3 * tolerance * height)
        and height <= 1.25 * (high - low)
    levels: *lines-levels
    on_breakout: *either-way

  - name: descending-triangle
    description: Level troughs under falling peaks.
    sample: *daily
    tree: max
    errors: [mismatch]
    patterns:
      - [0, 20, 0, 16, 0, 12, 0, 8, 0]
      - [20, 0, 16, 0, 12, 0, 8, 0, 4]
      - [0, 20, 0, 16, 0, 12, 0, 8]
      - [20, 0, 16, 0, 12, 0, 8, 0]
      - [0, 20, 0, 14, 0, 8, 0]
      - [20, 0, 15, 0, 10, 0, 5]
      - [0, 20, 0, 14, 0, 8]
      - [20, 0, 14, 0, 8, 0]
      - [0, 20, 0, 12, 0]
    where:
      - *lines
      - |
        abs(bottom) <= 0.08 * tolerance
        and 0.35 <= bottom - top <= 0.8
        and count(p, # - low <= 0.1 * tolerance * height) >= 3
      - *touches
      - *filled
    levels: *lines-levels
    on_breakout: *either-way

  - name: rectangle
    description: Peaks and troughs between two level lines.
    sample: *daily
    tree: min
    errors: [mismatch]
    patterns:
      - [20, 0, 20, 1, 20, 0, 20, 1, 20]
      - [20, 1, 20, 0, 20, 1, 20, 0, 20]
      - [0, 20, 1, 20, 2, 20, 1, 20, 0]
      - [2, 20, 1, 20, 0, 20, 1, 20, 2]
      - [20, 0, 20, 1, 20, 0, 20, 1]
      - [20, 1, 20, 0, 20, 1, 20, 0]
      - [0, 20, 1, 20, 0, 20, 1, 20]
      - [1, 20, 0, 20, 1, 20, 0, 20]
      - [20, 0, 20, 1, 20, 0, 20]
      - [0, 20, 1, 20, 0, 20, 1]
      - [1, 20, 0, 20, 1, 20, 0]
      - [20, 0, 20, 1, 20, 0]
      - [0, 20, 1, 20, 0, 20]
    where: |
      let width = n[-1];
      let height = high - low;
      let near = 0.15 * tolerance * height;
      width >= 16
      and max(stood[0], stood[1]) * tolerance >= 0.5 * width
      and min(high - p[0], p[0] - low) <= near
      and min(count(p, high - # <= near), count(p, # - low <= near)) >= 2
      and count(p, min(high - #, # - low) <= near) >= 6
      and max(abs(resistance(-1) - resistance(0)), abs(support(-1) - support(0))) <= 0.2 * tolerance * height
      and height >= 1.5 * atr(14)
      and all(leg, # <= 0.4 * max(tolerance, 1) * width)
      and min(count(p, high - # <= 1.5 * near), count(p, # - low <= 1.5 * near)) >= 3
      and count(shortfall, # > 0.3 * tolerance * height) <= 1
      and all(shortfall, # <= 0.5 * tolerance * height)
      and all(wick, # <= 0.6 * tolerance * height)
    levels:
      upper: high
      lower: low
    on_breakout:
      description: Fires on a close beyond either side.
      where: and max(price - high, low - price) < 2 * height
      levels:
        level: "candle_close > lower ? upper : lower"
        stop: upper + lower - level
        target: 2 * level - stop
      breakout: {above: upper, below: lower, within: 0.5x}

  - name: rising-wedge
    description: Peaks and troughs between two rising lines that close in on each other.
    sample: *daily
    tree: min
    errors: [mismatch]
    patterns:
      - [12, 0, 14, 5, 16, 10, 18, 15, 20]
      - [0, 12, 4, 14, 8, 16, 12, 18, 16]
      - [12, 0, 14, 5, 16, 10, 18, 15]
      - [0, 12, 5, 14, 10, 16, 15, 18]
      - [12, 0, 15, 7, 18, 14, 20]
      - [0, 12, 5, 15, 10, 18, 15]
      - [12, 0, 15, 7, 18, 14]
      - [0, 12, 7, 15, 14, 18]
      - [12, 0, 15, 7, 18]
      - [0, 12, 7, 15, 14]
    where:
      - *lines
      - |
        0.25 <= top <= 2
        and 0.47 <= bottom - top <= 0.8
      - *touches
      - *filled
    levels:
      upper: resistance()
      level: support()
      stop: max(high, upper)
      target: level - (resistance(0) - support(0))
    on_breakout:
      description: Fires on a close below the lower line.
      where: &inside-reach |
        and resistance() > support()
        and max(price - resistance(), support() - price) < 0.6 * height
      breakout: {below: level, unless_above: upper, within: 0.4x}

  - name: falling-wedge
    description: Peaks and troughs between two falling lines that close in on each other.
    sample: *daily
    tree: max
    errors: [mismatch]
    patterns:
      - [8, 20, 6, 15, 4, 10, 2, 5, 0]
      - [20, 8, 16, 6, 12, 4, 8, 2, 4]
      - [8, 20, 6, 15, 4, 10, 2, 5]
      - [20, 8, 15, 6, 10, 4, 5, 2]
      - [8, 20, 5, 13, 2, 6, 0]
      - [20, 8, 15, 5, 10, 2, 5]
      - [8, 20, 5, 13, 2, 6]
      - [20, 8, 13, 5, 6, 2]
      - [8, 20, 5, 13, 2]
      - [20, 8, 13, 5, 6]
    where:
      - *lines
      - |
        0.25 <= -bottom <= 2
        and 0.47 <= bottom - top <= 0.8
      - *touches
      - *filled
    levels:
      lower: support()
      level: resistance()
      stop: min(low, lower)
      target: level + (resistance(0) - support(0))
    on_breakout:
      description: Fires on a close above the upper line.
      where: *inside-reach
      breakout: {above: level, unless_below: lower, within: 0.4x}

  - name: broadening
    description: Peaks and troughs between a rising and a falling line that move apart.
    sample: *daily
    tree: both
    patterns: [[12, 8, 15, 5, 18, 2], [8, 12, 5, 15, 2, 18], [12, 8, 16, 4, 20], [8, 12, 4, 16, 0]]
    where: |
      let width = n[-1];
      let height = resistance(-1) - support(-1);
      min(resistance(-1) - resistance(0), support(0) - support(-1)) * tolerance >= 0.17 * height
      and resistance(0) - support(0) >= 0.25 * height
      and width >= 15
      and all(leg, # <= 0.4 * max(tolerance, 1) * width)
      and all(shortfall, # <= 0.1 * tolerance * height)
      and all(wick, # <= 0.3 * tolerance * height)
    levels: *lines-levels

  - name: bull-flag
    description: A steep rise to a new high, the pole, then a short drift down that gives back less than half of it.
    sample: *daily
    tree: both
    patterns: [[0, 20, 16, 19, 15, 18, 14], [0, 20, 16, 19, 15]]
    where: &flag |
      let pole = p[1] - p[0];
      let width = n[-1] - n[1];
      abs(pole) * tolerance >= 1.3 * atr(14) * n[1] ** 0.5
      and abs(pole) * tolerance >= 4 * atr(14)
      and max(wick[0], wick[1]) <= 0.2 * tolerance * abs(pole)
      and 5 <= width <= 1.5 * n[1]
      and stood[1] >= 2 * n[-1] / tolerance
      and (p[1] - p[-1]) / pole <= 0.5 * tolerance ** 0.5
      and (p[3] - p[2]) / (p[1] - p[2]) >= 0.4
      and 0.5 <= (line(1, -2, -1) - p[-1]) / (line(1, -2, 2) - p[2]) <= 1.3
    levels:
      level: line(1, -2)
      lower: line(2, -1)
      stop: p[-1]
      target: level + p[1] - p[0]
    on_breakout:
      description: Fires on a close above the line of the flag's peaks.
      where: &flag-breakout |
        and (candle_close - p[-1]) / (p[1] - p[-1]) >= 0.4
        and (price - line(1, -2)) / pole < 0.5
      breakout: {above: level, unless_below: stop, within: 0.3x}

  - name: bear-flag
    description: A steep fall to a new low, the pole, then a short drift up that wins back less than half of it.
    sample: *daily
    tree: both
    patterns: [[20, 0, 4, 1, 5, 2, 6], [20, 0, 4, 1, 5]]
    where: *flag
    levels:
      level: line(1, -2)
      upper: line(2, -1)
      stop: p[-1]
      target: level + p[1] - p[0]
    on_breakout:
      description: Fires on a close below the line of the flag's troughs.
      where: *flag-breakout
      breakout: {below: level, unless_above: stop, within: 0.3x}

  - name: cup-and-handle
    description: A cup with level rims and a broad or smooth base, then a short and shallow dip.
    sample: *daily
    tree: max
    errors: [mismatch]
    patterns:
      - [20, 9, 12, 3, 6, 0, 5, 3, 11, 9, 19, 15]
      - [19, 9, 11, 3, 5, 0, 6, 3, 12, 9, 20, 15]
      - [20, 6, 10, 1, 4, 0, 10, 7, 19, 15]
      - [19, 6, 10, 1, 4, 0, 9, 7, 20, 15]
      - [20, 4, 9, 0, 8, 4, 19, 15]
      - [19, 4, 8, 0, 9, 4, 20, 15]
      - [20, 0, 5, 0, 19, 15]
      - [20, 0, 19, 15]
    where: |
      let width = n[-2];
      let depth = min(p[0], p[-2]) - low;
      width >= 20
      and stood[0] * tolerance >= 0.4 * width
      and p[0] > p[1] and p[-2] > p[-3]
      and abs(p[-2] - p[0]) <= 0.25 * tolerance * depth
      and 0.15 * depth <= p[-2] - p[-1] <= 0.6 * depth
      and 2 <= leg[-1] <= 0.4 * width
      and strength <= 0.15 * width
      and (count(p, # - low <= 0.35 * tolerance * depth) >= 3
        or len(p) == 4 and strength <= 2 and abs(n[1] / width - 0.5) <= 0.15)
      and depth >= 0.5 * atr(14) * width ** 0.5
      and all(wick, # <= 0.3 * tolerance * depth)
      and all(1..len(p) - 3, p[#] < p[-2])
      and all(1..len(p) - 3, -0.3 * tolerance <= (p[#] - low) / depth - (2 * n[#] / width - 1) ** 2 <= 0.52 * tolerance)
    levels:
      level: p[-2]
      stop: p[-1]
      target: 2 * level - low
    on_breakout:
      description: Fires on a close above the right rim.
      where: and price - p[-2] < 0.5 * depth
      breakout: {above: level, unless_below: stop, within: 0.4x}

  - name: v-top
    description: A steep rise, and at once a fall as steep that undoes most of it.
    sample: *daily
    tree: max
    patterns: [[1, 5, 1]]
    where: &v |
      let before = abs(p[1] - p[0]);
      let after = abs(p[1] - p[2]);
      min(n[1], n[2] - n[1]) >= 4
      and abs(after - before) <= 0.35 * tolerance * max(before, after)
      and abs(n[1] / n[2] - 0.5) <= 0.15 * tolerance
      and stood[1] * tolerance >= 2 * n[2]
      and all(wick, # <= 0.27 * tolerance * min(before, after))
      and candle_number - n[2] <= 0.2 * n[2]
      and min(before, after) * tolerance >= 3 * atr(14)
      and before + after >= 0.45 * atr(14) * n[2] / tolerance

  - name: v-bottom
    description: A steep fall, and at once a rise as steep that undoes most of it.
    sample: *daily
    tree: min
    patterns: [[5, 1, 5]]
    where: *v

  - name: higher-highs
    description: Three rising troughs, each followed by a higher peak than the last.
    sample: *daily
    tree: both
    patterns: [[1, 3, 2, 5, 4, 6]]
    where: &steps |
      let height = p[5] - p[0];
      n[5] >= 15
      and min((p[2] - p[0]) / height, (p[4] - p[2]) / height, (p[3] - p[1]) / height, (p[5] - p[3]) / height) * tolerance >= 0.12
      and min((p[1] - p[2]) / height, (p[3] - p[4]) / height) * tolerance >= 0.17
      and min(leg[2], leg[4]) >= 2
      and all(wick, # <= 0.25 * tolerance * abs(height))
      and (candle_close - p[4]) / height > 0
      and all(leg, # <= 0.4 * max(tolerance, 1) * n[5])

  - name: lower-lows
    description: Three falling peaks, each followed by a lower trough than the last.
    sample: *daily
    tree: both
    patterns: [[6, 4, 5, 2, 3, 1]]
    where: *steps

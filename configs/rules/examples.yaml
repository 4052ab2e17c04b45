# Rules to copy and change. See docs/rules.md.
version: 1
rules:
  - name: clean-top
    description: Only the cleanest head-and-shoulders, on three timeframes of the New York day.
    shape: head-and-shoulders-breakout
    sample: {candles: [1h, 4h, 1d]}
    timezone: America/New_York
    tolerance: 0.7
    severity: warning

  - name: heavy-double-top
    description: A double top that breaks on half as much volume again as usual.
    shape: double-top-breakout
    sample: {candles: 15m}
    where: candle_volume >= 1.5 * avg_volume(20)

  - name: lower-high
    description: A high that had stood for ten candles, a lower one, and a close below the dip between them.
    pattern: [5, 1, 3]
    sample: {candles: 1d, strength: 2..10}
    tree: both
    where: stood[0] >= 10 and p[0] - p[2] >= atr(14)
    levels: {level: "p[1]", stop: "p[2]", target: 2 * level - stop}
    breakout: {below: level, unless_above: stop}

  - name: session-top
    description: A head-and-shoulders within one New York session, when its neckline breaks.
    shape: head-and-shoulders-breakout
    hours: "09:30-16:00"
    timezone: America/New_York
    where: sessions == 1
    severity: warning
    labels: {desk: equities}

  - name: spring
    description: A dip under the last trough that fails, at any size, once the peak before it gives way.
    pattern: [10, 2, 6, 1]
    sample: {pivots: 0.3%..5%}
    tree: both
    fit: 0.99
    levels: {level: "p[2]", stop: "p[3]", target: 2 * level - stop}
    breakout: {above: level, unless_below: stop, within: 0.5x}
    labels: {desk: swing}

  - name: v-reversal
    description: Four minutes down and four up, with at most two neighbours swapped.
    sample: {bars: 1m}
    pattern: [9, 7, 5, 3, 1, 2, 4, 6, 8]
    errors: [swap]
    where: range_pct >= 0.5
    cooldown: 15m
    severity: warning
    labels: {desk: momentum}

  - name: flash-drop
    description: Seven lower prices in a row that lose 1% within ten seconds.
    pattern: [8, 7, 6, 5, 4, 3, 2, 1]
    where: change_pct <= -1 and duration <= "10s"
    cooldown: 1m
    severity: critical
    labels: {desk: risk}

  - name: opening-double-bottom
    description: A double bottom in the first hour of the New York session.
    shape: double-bottom
    sample: {pivots: 0.3%}
    timezone: America/New_York
    where: time_of_day >= "09:30" and time_of_day < "10:30"
    labels: {desk: equities}

  - name: steady-buying
    description: The price has risen with each of the last six lots of 50 coins.
    symbols: ["BTC*", "!BTCDOWN*"]
    sample: {volume: 50}
    pattern: [1, 2, 3, 4, 5, 6, 7]
    tree: max  # in the min tree an unchanged price would pass for a rise
    where: change_pct >= 0.3
    labels: {desk: crypto}

tests:
  - name: level shoulders
    rule: clean-top
    ticks: [49, 52, 55, 58, 61, 64, 67, 70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118,
      116, 114, 112, 114, 116, 118, 120, 122, 120, 118, 116, 114, 112, 114, 116, 118, 116, 114, 112, 110, 109.5]
    alerts: [{direction: down, levels: {level: 112}}]
  - name: shoulders that the usual tolerance would pass
    rule: clean-top
    ticks: [49, 52, 55, 58, 61, 64, 67, 70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118,
      116, 114, 112, 114, 116, 118, 120, 122, 120, 118, 116, 114, 112, 114.3, 116.7, 119, 116.8, 114.5, 112.3, 110, 109.5]
    alerts: []

  - name: twice the usual volume
    rule: heavy-double-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 112, 114, 116,
      118, 116, 114, 112, 110,
      {price: 108, size: 2}, 107.5]
    alerts: [{direction: down, trigger_price: 107.5}]
  - name: the usual volume
    rule: heavy-double-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 112, 114, 116,
      118, 116, 114, 112, 110,
      {price: 108, size: 1}, 107.5]
    alerts: []

  - name: the dip gives way
    rule: lower-high
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 111, 112, 113,
      114, 112.8, 111.6, 110.4, 109.2, 108, 107.5]
    alerts: [{prices: [118, 110, 114], levels: {target: 106}}]
  - name: the second high is as high
    rule: lower-high
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 112, 114, 116,
      118, 116, 114, 112, 110, 108, 107.5]
    alerts: []

  - name: the neckline breaks before the close
    rule: session-top
    start: 2024-07-01 14:30
    interval: 10m
    ticks: [107, 100, 118, 112, 122, 112, 118, 114, 111]
    alerts: [{time: 2024-07-01 15:50, scale: 5%, levels: {stop: 118, target: 102}}]
  - name: it breaks after the close
    rule: session-top
    start: 2024-07-01 14:40
    interval: 10m
    ticks: [107, 100, 118, 112, 122, 112, 118, 114, 111]
    alerts: []

  - name: the peak gives way
    rule: spring
    ticks: [110, 102, 106, 101, 104, 107]
    alerts: [{trigger_price: 107, fit: 1, levels: {target: 111}}]
  - name: a new low comes first
    rule: spring
    ticks: [110, 102, 106, 101, 104, 95, 107]
    alerts: []

  - name: a clean V
    rule: v-reversal
    ticks: [101, 100.7, 100.5, 100.2, 100, 100.1, 100.4, 100.6, 100.9, 100.9]
    alerts: [exact]
  - name: a V with two minutes swapped
    rule: v-reversal
    ticks: [101, 100.5, 100.7, 100.2, 100, 100.1, 100.4, 100.6, 100.9, 100.9]
    alerts: [{kind: swap, at: 1}]
  - name: a V of only 0.4%
    rule: v-reversal
    ticks: [100.4, 100.3, 100.2, 100.1, 100, 100.1, 100.2, 100.3, 100.4, 100.4]
    alerts: []

  - name: 1.4% in seven seconds
    rule: flash-drop
    ticks: [100, 99.8, 99.6, 99.4, 99.2, 99, 98.8, 98.6]
    alerts: [{kind: exact, severity: critical}]
  - name: the same fall in fourteen seconds
    rule: flash-drop
    interval: 2s
    ticks: [100, 99.8, 99.6, 99.4, 99.2, 99, 98.8, 98.6]
    alerts: []

  - name: soon after the open
    rule: opening-double-bottom
    start: 2024-07-01 09:40
    interval: 5m
    ticks: [101, 99, 100, 99.1, 100]
    alerts: [{time: "2024-07-01T14:00:00Z"}]
  - name: confirmed too late
    rule: opening-double-bottom
    start: 2024-07-01 10:10
    interval: 5m
    ticks: [101, 99, 100, 99.1, 100]
    alerts: []

  - name: six lots, six rises
    rule: steady-buying
    symbol: BTC-USD
    ticks: [60000, 60040, 60090, 60100, 60150, 60210, 60260]
    alerts: [exact]
  - name: one lot leaves the price unchanged
    rule: steady-buying
    symbol: BTC-USD
    ticks: [60000, 60040, 60090, 60090, 60150, 60210, 60260]
    alerts: []

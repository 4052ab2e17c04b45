# Every shape on daily candles, with its breakout where it has one. `ctwatch rules shapes` draws them.
version: 1
x-sample: &daily {candles: 1d}
rules:
  - {name: daily-head-and-shoulders, shape: head-and-shoulders-breakout, sample: *daily}
  - {name: daily-inverse-head-and-shoulders, shape: inverse-head-and-shoulders-breakout, sample: *daily}
  - {name: daily-double-top, shape: double-top-breakout, sample: *daily}
  - {name: daily-double-bottom, shape: double-bottom-breakout, sample: *daily}
  - {name: daily-triple-top, shape: triple-top-breakout, sample: *daily}
  - {name: daily-triple-bottom, shape: triple-bottom-breakout, sample: *daily}
  - {name: daily-symmetrical-triangle, shape: symmetrical-triangle-breakout, sample: *daily}
  - {name: daily-ascending-triangle, shape: ascending-triangle-breakout, sample: *daily}
  - {name: daily-descending-triangle, shape: descending-triangle-breakout, sample: *daily}
  - {name: daily-rectangle, shape: rectangle-breakout, sample: *daily}
  - {name: daily-rising-wedge, shape: rising-wedge-breakout, sample: *daily}
  - {name: daily-falling-wedge, shape: falling-wedge-breakout, sample: *daily}
  - {name: daily-bull-flag, shape: bull-flag-breakout, sample: *daily}
  - {name: daily-bear-flag, shape: bear-flag-breakout, sample: *daily}
  - {name: daily-cup-and-handle, shape: cup-and-handle-breakout, sample: *daily}
  - {name: daily-broadening, shape: broadening, sample: *daily}
  - {name: daily-v-top, shape: v-top, sample: *daily}
  - {name: daily-v-bottom, shape: v-bottom, sample: *daily}
  - {name: daily-higher-highs, shape: higher-highs, sample: *daily}
  - {name: daily-lower-lows, shape: lower-lows, sample: *daily}

# Each price is a day. The last closes the candle before it, and is the trigger price.
tests:
  - name: fires
    rule: daily-head-and-shoulders
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 114, 116, 118, 120,
      122, 120, 118, 116, 114, 112, 114, 116, 118, 116, 114, 112, 110, 109.5]
    alerts: [{direction: down, trigger_price: 109.5, levels: {level: 112, stop: 119.5, target: 102}}]
  - name: the right shoulder is nearly level with the head
    rule: daily-head-and-shoulders
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 114, 116, 118, 120,
      122, 120, 118, 116, 114, 112, 115, 118, 121, 118.2, 115.5, 112.8, 110, 109.5]
    alerts: []
  - name: a short bounce after a fall leads in
    rule: daily-head-and-shoulders
    ticks: [133, 130, 127, 124, 121, 117, 113, 109, 105, 101, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 114, 116,
      118, 120, 122, 120, 118, 116, 114, 112, 114, 116, 118, 116, 114, 112, 110, 109.5]
    alerts: []

  - name: fires
    rule: daily-inverse-head-and-shoulders
    ticks: [150, 147, 144, 141, 138, 135, 132, 129, 126, 123, 120, 117, 114, 111, 108, 105, 102, 104, 106, 108, 106, 104,
      102, 100, 98, 100, 102, 104, 106, 108, 106, 104, 102, 104, 106, 108, 110, 110.5]
    alerts: [{direction: up, trigger_price: 110.5, levels: {level: 108, stop: 100.5, target: 118}}]
  - name: the right shoulder is nearly level with the head
    rule: daily-inverse-head-and-shoulders
    ticks: [150, 147, 144, 141, 138, 135, 132, 129, 126, 123, 120, 117, 114, 111, 108, 105, 102, 104, 106, 108, 106, 104,
      102, 100, 98, 100, 102, 104, 106, 108, 105, 102, 99, 101.8, 104.5, 107.2, 110, 110.5]
    alerts: []

  - name: fires
    rule: daily-double-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 112, 114, 116,
      118, 116, 114, 112, 110, 108, 107.5]
    alerts: [{direction: down, trigger_price: 107.5, levels: {level: 110, stop: 118, target: 102}}]
  - name: the second turn falls well short of the first
    rule: daily-double-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 111.2, 112.5,
      113.8, 115, 113.6, 112.2, 110.8, 109.4, 108, 107.5]
    alerts: []
  - name: the peaks are a little uneven
    rule: daily-double-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 111.7, 113.4,
      115.1, 116.8, 115, 113.3, 111.5, 110, 108, 107.5]
    alerts: []
  - name: a long rise makes up for that
    rule: daily-double-top
    ticks: [58, 61, 64, 67, 70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110,
      111.7, 113.4, 115.1, 116.8, 115, 113.3, 111.5, 110, 108, 107.5]
    alerts: [{direction: down, trigger_price: 107.5}]

  - name: fires
    rule: daily-double-bottom
    ticks: [150, 147, 144, 141, 138, 135, 132, 129, 126, 123, 120, 117, 114, 111, 108, 105, 102, 104, 106, 108, 110, 108,
      106, 104, 102, 104, 106, 108, 110, 112, 112.5]
    alerts: [{direction: up, trigger_price: 112.5, levels: {level: 110, stop: 102, target: 118}}]
  - name: the second turn falls well short of the first
    rule: daily-double-bottom
    ticks: [150, 147, 144, 141, 138, 135, 132, 129, 126, 123, 120, 117, 114, 111, 108, 105, 102, 104, 106, 108, 110, 108.8,
      107.5, 106.2, 105, 106.4, 107.8, 109.2, 110.6, 112, 112.5]
    alerts: []

  - name: fires
    rule: daily-triple-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 112, 114, 116,
      118, 116, 114, 112, 110, 112, 114, 116, 118, 116, 114, 112, 110, 108, 107.5]
    alerts: [{direction: down, trigger_price: 107.5, levels: {level: 110, stop: 118, target: 102}}]
  - name: the middle turn falls well short of the others
    rule: daily-triple-top
    ticks: [70, 73, 76, 79, 82, 85, 88, 91, 94, 97, 100, 103, 106, 109, 112, 115, 118, 116, 114, 112, 110, 111.2, 112.5,
      113.8, 115, 113.8, 112.5, 111.2, 110, 112, 114, 116, 118, 116, 114, 112, 110, 108, 107.5]
    alerts: []

  - name: fires
    rule: daily-triple-bottom
    ticks: [150, 147, 144, 141, 138, 135, 132, 129, 126, 123, 120, 117, 114, 111, 108, 105, 102, 104, 106, 108, 110, 108,
      106, 104, 102, 104, 106, 108, 110, 108, 106, 104, 102, 104, 106, 108, 110, 112, 112.5]
    alerts: [{direction: up, trigger_price: 112.5, levels: {level: 110, stop: 102, target: 118}}]
  - name: the middle turn falls well short of the others
    rule: daily-triple-bottom
    ticks: [150, 147, 144, 141, 138, 135, 132, 129, 126, 123, 120, 117, 114, 111, 108, 105, 102, 104, 106, 108, 110, 108.8,
      107.5, 106.2, 105, 106.2, 107.5, 108.8, 110, 108, 106, 104, 102, 104, 106, 108, 110, 112, 112.5]
    alerts: []

  - name: fires
    rule: daily-symmetrical-triangle
    ticks: [60, 64, 68, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 115, 110, 105, 100, 104.5, 109, 113.5,
      118, 114, 110, 106, 102, 105.5, 109, 112.5, 116, 113, 110, 107, 104, 107, 110, 113, 116, 116.5]
    alerts: [{direction: up, trigger_price: 116.5, levels: {level: 114, target: 135}}]
  - name: the price runs into the apex
    rule: daily-symmetrical-triangle
    ticks: [60, 64, 68, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 115, 110, 105, 100, 104.5, 109, 113.5,
      118, 114, 110, 106, 102, 105.5, 109, 112.5, 116, 113, 110, 107, 104, 107, 110, 110, 109.9, 109.9, 109.9, 109.8,
      109.8, 109.8, 109.7, 109.7, 109.6, 109.6, 109.6, 109.5, 109.5]
    alerts: []

  - name: fires
    rule: daily-ascending-triangle
    ticks: [60, 64, 68, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 115, 110, 105, 100, 105, 110, 115, 120,
      116, 112, 108, 104, 108, 112, 116, 120, 117, 114, 111, 108, 111, 114, 117, 120, 123, 123.5]
    alerts: [{direction: up, trigger_price: 123.5, levels: {level: 120}}]
  - name: the third turn falls short of the level line
    rule: daily-ascending-triangle
    ticks: [60, 64, 68, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 115, 110, 105, 100, 105, 110, 115, 120,
      116, 112, 108, 104, 106.5, 109, 111.5, 114, 112.5, 111, 109.5, 108, 111, 114, 117, 120, 123, 123.5]
    alerts: []

  - name: fires
    rule: daily-descending-triangle
    ticks: [160, 156, 152, 148, 144, 140, 136, 132, 128, 124, 120, 116, 112, 108, 104, 100, 105, 110, 115, 120, 115, 110,
      105, 100, 104, 108, 112, 116, 112, 108, 104, 100, 103, 106, 109, 112, 109, 106, 103, 100, 97, 96.5]
    alerts: [{direction: down, trigger_price: 96.5, levels: {level: 100}}]
  - name: the third turn falls short of the level line
    rule: daily-descending-triangle
    ticks: [160, 156, 152, 148, 144, 140, 136, 132, 128, 124, 120, 116, 112, 108, 104, 100, 105, 110, 115, 120, 115, 110,
      105, 100, 104, 108, 112, 116, 113.5, 111, 108.5, 106, 107.5, 109, 110.5, 112, 109, 106, 103, 100, 97, 96.5]
    alerts: []

  - name: fires
    rule: daily-rectangle
    ticks: [45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120, 116, 112, 108, 112, 116, 120, 116, 112,
      108, 112, 116, 120, 116, 112, 108, 112, 116, 120, 116, 112, 108, 112, 116, 120, 124, 124.5]
    alerts: [{direction: up, trigger_price: 124.5, levels: {level: 120, stop: 108, target: 132}}]
  - name: one trough lies far below the others
    rule: daily-rectangle
    ticks: [45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120, 116, 112, 108, 112, 116, 120, 113.3, 106.7,
      100, 106.7, 113.3, 120, 116, 112, 108, 112, 116, 120, 116, 112, 108, 112, 116, 120, 124, 124.5]
    alerts: []

  - name: fires
    rule: daily-rising-wedge
    ticks: [60, 64, 68, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 116, 112, 108, 104, 109, 114, 119, 124,
      121, 118, 115, 112, 116, 120, 124, 128, 126, 124, 122, 120, 123, 126, 123, 120, 119.5]
    alerts: [{direction: down, trigger_price: 119.5, levels: {level: 124}}]
  - name: the lines do not close in
    rule: daily-rising-wedge
    ticks: [60, 64, 68, 72, 76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 116, 112, 108, 104, 109, 114, 119, 124,
      120, 116, 112, 108, 113, 118, 123, 128, 124, 120, 116, 112, 115, 118, 115, 112, 111.5]
    alerts: []

  - name: fires
    rule: daily-falling-wedge
    ticks: [160, 156, 152, 148, 144, 140, 136, 132, 128, 124, 120, 116, 112, 108, 104, 100, 104, 108, 112, 116, 111, 106,
      101, 96, 99, 102, 105, 108, 104, 100, 96, 92, 94, 96, 98, 100, 97, 94, 97, 100, 100.5]
    alerts: [{direction: up, trigger_price: 100.5, levels: {level: 96}}]
  - name: the lines do not close in
    rule: daily-falling-wedge
    ticks: [160, 156, 152, 148, 144, 140, 136, 132, 128, 124, 120, 116, 112, 108, 104, 100, 104, 108, 112, 116, 111, 106,
      101, 96, 100, 104, 108, 112, 107, 102, 97, 92, 96, 100, 104, 108, 105, 102, 105, 108, 108.5]
    alerts: []

  - name: fires
    rule: daily-bull-flag
    ticks: [106, 105.8, 105.5, 105.2, 105, 104.8, 104.5, 104.2, 104, 103.8, 103.5, 103.2, 103, 102.8, 102.5, 102.2, 102,
      101.8, 101.5, 101.2, 101, 100.8, 100.5, 100.2, 100, 105, 110, 115, 120, 125, 130, 128, 126, 124, 126, 128, 126,
      124, 122, 124, 126, 128, 128.5]
    alerts: [{direction: up, trigger_price: 128.5, levels: {stop: 122}}]
  - name: the flag undoes most of the pole
    rule: daily-bull-flag
    ticks: [106, 105.8, 105.5, 105.2, 105, 104.8, 104.5, 104.2, 104, 103.8, 103.5, 103.2, 103, 102.8, 102.5, 102.2, 102,
      101.8, 101.5, 101.2, 101, 100.8, 100.5, 100.2, 100, 105, 110, 115, 120, 125, 130, 128, 126, 124, 126, 128, 122,
      116, 110, 112, 114, 116, 116.5]
    alerts: []

  - name: fires
    rule: daily-bear-flag
    ticks: [114, 114.2, 114.5, 114.8, 115, 115.2, 115.5, 115.8, 116, 116.2, 116.5, 116.8, 117, 117.2, 117.5, 117.8, 118,
      118.2, 118.5, 118.8, 119, 119.2, 119.5, 119.8, 120, 115, 110, 105, 100, 95, 90, 92, 94, 96, 94, 92, 94, 96, 98,
      96, 94, 92, 91.5]
    alerts: [{direction: down, trigger_price: 91.5, levels: {stop: 98}}]
  - name: the flag undoes most of the pole
    rule: daily-bear-flag
    ticks: [114, 114.2, 114.5, 114.8, 115, 115.2, 115.5, 115.8, 116, 116.2, 116.5, 116.8, 117, 117.2, 117.5, 117.8, 118,
      118.2, 118.5, 118.8, 119, 119.2, 119.5, 119.8, 120, 115, 110, 105, 100, 95, 90, 92, 94, 96, 94, 92, 98, 104,
      110, 108, 106, 104, 103.5]
    alerts: []

  - name: fires
    rule: daily-cup-and-handle
    ticks: [72, 75, 78, 81, 84, 87, 90, 93, 96, 99, 102, 105, 108, 111, 114, 117, 120, 117, 114, 111, 108, 106, 104, 102,
      101.3, 100.7, 100, 101, 102, 101, 100, 100.7, 101.3, 102, 104, 106, 108, 111, 114, 117, 120, 118, 116, 114, 116,
      118, 120, 122, 122.5]
    alerts: [{direction: up, trigger_price: 122.5, levels: {level: 120, stop: 114, target: 140}}]
  - name: the handle is nearly as deep as the cup
    rule: daily-cup-and-handle
    ticks: [72, 75, 78, 81, 84, 87, 90, 93, 96, 99, 102, 105, 108, 111, 114, 117, 120, 117, 114, 111, 108, 106, 104, 102,
      101.3, 100.7, 100, 101, 102, 101, 100, 100.7, 101.3, 102, 104, 106, 108, 111, 114, 117, 120, 114.7, 109.3, 104,
      108.5, 113, 117.5, 122, 122.5]
    alerts: []

  - name: fires
    rule: daily-broadening
    ticks: [100, 103, 106, 109, 112, 110, 108, 106, 108.2, 110.5, 112.8, 115, 112, 109, 106, 103, 106, 109, 112, 115, 118,
      116, 114]
    alerts: [exact]
  - name: the last peak is no higher
    rule: daily-broadening
    ticks: [100, 103, 106, 109, 112, 110, 108, 106, 108.2, 110.5, 112.8, 115, 112, 109, 106, 103, 105.3, 107.6, 109.9,
      112.2, 114.5, 114.2, 114]
    alerts: []

  - name: fires
    rule: daily-v-top
    ticks: [104, 103.8, 103.5, 103.2, 103, 102.8, 102.5, 102.2, 102, 101.8, 101.5, 101.2, 101, 100.8, 100.5, 100.2, 100,
      104, 108, 112, 116, 120, 116.2, 112.4, 108.6, 104.8, 101, 102, 103]
    alerts: [exact]
  - name: half of the move is kept
    rule: daily-v-top
    ticks: [104, 103.8, 103.5, 103.2, 103, 102.8, 102.5, 102.2, 102, 101.8, 101.5, 101.2, 101, 100.8, 100.5, 100.2, 100,
      104, 108, 112, 116, 120, 118, 116, 114, 112, 110, 111, 112]
    alerts: []

  - name: fires
    rule: daily-v-bottom
    ticks: [116, 116.2, 116.5, 116.8, 117, 117.2, 117.5, 117.8, 118, 118.2, 118.5, 118.8, 119, 119.2, 119.5, 119.8, 120,
      116, 112, 108, 104, 100, 103.8, 107.6, 111.4, 115.2, 119, 118, 117]
    alerts: [exact]
  - name: half of the move is kept
    rule: daily-v-bottom
    ticks: [116, 116.2, 116.5, 116.8, 117, 117.2, 117.5, 117.8, 118, 118.2, 118.5, 118.8, 119, 119.2, 119.5, 119.8, 120,
      116, 112, 108, 104, 100, 102, 104, 106, 108, 110, 109, 108]
    alerts: []

  - name: fires
    rule: daily-higher-highs
    ticks: [104, 103, 102, 101, 100, 102, 104, 106, 108, 110, 108.3, 106.7, 105, 107, 109, 111, 113, 115, 113.3, 111.7, 110,
      112, 114, 116, 118, 120, 119, 118]
    alerts: [exact]
  - name: the third step gives back too much
    rule: daily-higher-highs
    ticks: [104, 103, 102, 101, 100, 102, 104, 106, 108, 110, 108.3, 106.7, 105, 107, 109, 111, 113, 115, 111.3, 107.7, 104,
      107.2, 110.4, 113.6, 116.8, 120, 119, 118]
    alerts: []

  - name: fires
    rule: daily-lower-lows
    ticks: [116, 117, 118, 119, 120, 118, 116, 114, 112, 110, 111.7, 113.3, 115, 113, 111, 109, 107, 105, 106.7, 108.3, 110,
      108, 106, 104, 102, 100, 101, 102]
    alerts: [exact]
  - name: the third step gives back too much
    rule: daily-lower-lows
    ticks: [116, 117, 118, 119, 120, 118, 116, 114, 112, 110, 111.7, 113.3, 115, 113, 111, 109, 107, 105, 108.7, 112.3, 116,
      112.8, 109.6, 106.4, 103.2, 100, 101, 102]
    alerts: []

# The shapes that fire at their last point, on pivots or bars instead of candles. `ctwatch rules shapes` draws them.
version: 1
rules:
  - {name: head-and-shoulders, shape: head-and-shoulders}
  - {name: inverse-head-and-shoulders, shape: inverse-head-and-shoulders}
  - {name: double-top, shape: double-top}
  - {name: double-bottom, shape: double-bottom}
  - {name: triple-top, shape: triple-top}
  - {name: triple-bottom, shape: triple-bottom}
  - {name: triangle, shape: triangle}
  - {name: broadening, shape: broadening}
  - {name: v-top, shape: v-top}
  - {name: v-bottom, shape: v-bottom}
  - {name: cup-and-handle, shape: cup-and-handle}
  - {name: bull-flag, shape: bull-flag}
  - {name: bear-flag, shape: bear-flag}
  - {name: higher-highs, shape: higher-highs}
  - {name: lower-lows, shape: lower-lows}

# The last tick of each test confirms the last pivot, or closes the last bar.
tests:
  - name: fires
    rule: head-and-shoulders
    ticks: [104, 100, 108, 100.5, 104.5, 99]
    alerts: [exact]
  - name: the right shoulder passes the head
    rule: head-and-shoulders
    ticks: [104, 100, 105, 100.5, 105.5, 99]
    alerts: []

  - name: fires
    rule: inverse-head-and-shoulders
    ticks: [106, 110, 102, 109.5, 105.5, 111]
    alerts: [exact]
  - name: the right shoulder passes the head
    rule: inverse-head-and-shoulders
    ticks: [106, 110, 105, 109.5, 104.5, 111]
    alerts: []

  - name: fires
    rule: double-top
    ticks: [100, 110, 105, 110.5, 104]
    alerts: [exact]
  - name: the second peak is too high
    rule: double-top
    ticks: [100, 110, 105, 111.5, 104]
    alerts: []

  - name: fires
    rule: double-bottom
    ticks: [110, 100, 105, 99.5, 106]
    alerts: [exact]
  - name: the second trough is too low
    rule: double-bottom
    ticks: [110, 100, 105, 98.5, 106]
    alerts: []

  - name: fires
    rule: triple-top
    ticks: [100, 110, 105, 110.5, 104, 109.5, 103]
    alerts: [exact]
  - name: the third peak falls short
    rule: triple-top
    ticks: [100, 110, 105, 110.5, 104, 108, 103]
    alerts: []

  - name: fires
    rule: triple-bottom
    ticks: [110, 100, 105, 99.5, 106, 100.5, 107]
    alerts: [exact]
  - name: the third trough falls short
    rule: triple-bottom
    ticks: [110, 100, 105, 99.5, 106, 102, 107]
    alerts: []

  - name: fires
    rule: triangle
    ticks: [110, 100, 108, 102, 106, 103]
    alerts: [exact]
  - name: the second trough is no higher
    rule: triangle
    ticks: [110, 100, 108, 100, 106, 103]
    alerts: []

  - name: fires
    rule: broadening
    ticks: [104, 102, 106, 100, 108, 105]
    alerts: [exact]
  - name: the last peak only equals the one before
    rule: broadening
    ticks: [104, 102, 106, 100, 106, 103]
    alerts: []

  - name: fires
    rule: v-top
    ticks: [100, 101, 102, 103, 104, 103, 102, 101, 100.5, 100.5]
    alerts: [exact]
  - name: the fall is too shallow
    rule: v-top
    ticks: [100, 101, 102, 103, 104, 103.5, 103, 102.5, 102, 102]
    alerts: []

  - name: fires
    rule: v-bottom
    ticks: [110, 109, 108, 107, 106, 107, 108, 109, 109.5, 109.5]
    alerts: [exact]
  - name: the recovery is too weak
    rule: v-bottom
    ticks: [110, 109, 108, 107, 106, 106.5, 107, 107.5, 108, 108]
    alerts: []

  - name: fires
    rule: cup-and-handle
    ticks: [110, 100, 109.5, 107, 111]
    alerts: [exact]
  - name: the handle sinks into the lower half
    rule: cup-and-handle
    ticks: [110, 100, 109.5, 104, 111]
    alerts: []

  - name: fires
    rule: bull-flag
    ticks: [100, 112, 109, 111, 108, 113]
    alerts: [exact]
  - name: the flag gives back more than half the pole
    rule: bull-flag
    ticks: [100, 112, 109, 111, 105, 113]
    alerts: []

  - name: fires
    rule: bear-flag
    ticks: [110, 98, 101, 99, 102, 97]
    alerts: [exact]
  - name: the flag wins back more than half the pole
    rule: bear-flag
    ticks: [110, 98, 101, 99, 105, 97]
    alerts: []

  - name: fires
    rule: higher-highs
    ticks: [100, 104, 102, 106, 104, 108, 106]
    alerts: [exact]
  - name: the last trough is no higher
    rule: higher-highs
    ticks: [100, 104, 102, 106, 102, 108, 106]
    alerts: []

  - name: fires
    rule: lower-lows
    ticks: [110, 106, 108, 104, 106, 102, 104]
    alerts: [exact]
  - name: the last peak is no lower
    rule: lower-lows
    ticks: [110, 106, 108, 104, 108, 102, 104]
    alerts: []

# Every shape that fires on a breakout, on pivots instead of candles. `ctwatch rules shapes` draws them.
version: 1
rules:
  - {name: head-and-shoulders-breakout, shape: head-and-shoulders-breakout}
  - {name: inverse-head-and-shoulders-breakout, shape: inverse-head-and-shoulders-breakout}
  - {name: double-top-breakout, shape: double-top-breakout}
  - {name: double-bottom-breakout, shape: double-bottom-breakout}
  - {name: triple-top-breakout, shape: triple-top-breakout}
  - {name: triple-bottom-breakout, shape: triple-bottom-breakout}
  - {name: ascending-triangle-breakout, shape: ascending-triangle-breakout}
  - {name: descending-triangle-breakout, shape: descending-triangle-breakout}
  - {name: symmetrical-triangle-breakout, shape: symmetrical-triangle-breakout}
  - {name: rising-wedge-breakout, shape: rising-wedge-breakout}
  - {name: falling-wedge-breakout, shape: falling-wedge-breakout}
  - {name: bull-flag-breakout, shape: bull-flag-breakout}
  - {name: bear-flag-breakout, shape: bear-flag-breakout}
  - {name: rectangle-breakout, shape: rectangle-breakout}
  - {name: cup-and-handle-breakout, shape: cup-and-handle-breakout}

# The ticks are the turning points, a second apart, and then the breakout.
tests:
  - name: fires
    rule: head-and-shoulders-breakout
    ticks: [107, 100, 118, 112, 122, 112, 118, 114, 111]
    alerts: [{trigger_price: 111, levels: {level: 112, stop: 118, target: 102}}]
  - name: the right shoulder is nearly as high as the head
    rule: head-and-shoulders-breakout
    ticks: [107, 100, 118, 112, 122, 112, 120, 114, 111]
    alerts: []

  - name: fires
    rule: inverse-head-and-shoulders-breakout
    ticks: [123, 130, 112, 118, 108, 118, 112, 116, 119]
    alerts: [{trigger_price: 119, levels: {level: 118, stop: 112, target: 128}}]
  - name: the right shoulder is nearly as low as the head
    rule: inverse-head-and-shoulders-breakout
    ticks: [123, 130, 112, 118, 108, 118, 110, 116, 119]
    alerts: []

  - name: fires
    rule: double-top-breakout
    ticks: [103, 100, 105, 102, 111, 108, 111, 107]
    alerts: [{trigger_price: 107, levels: {level: 108, stop: 111, target: 105}}]
  - name: it is only a bounce below an earlier high
    rule: double-top-breakout
    ticks: [112, 100, 105, 102, 111, 108, 111, 107]
    alerts: []

  - name: fires
    rule: double-bottom-breakout
    ticks: [127, 130, 125, 128, 119, 122, 119, 123]
    alerts: [{trigger_price: 123, levels: {level: 122, stop: 119, target: 125}}]
  - name: it is only a dip above an earlier low
    rule: double-bottom-breakout
    ticks: [118, 130, 125, 128, 119, 122, 119, 123]
    alerts: []

  - name: fires
    rule: triple-top-breakout
    ticks: [107, 100, 113, 106, 130, 121, 130, 122, 129, 120]
    alerts: [{trigger_price: 120, levels: {level: 121, stop: 130, target: 112}}]
  - name: the third peak falls short
    rule: triple-top-breakout
    ticks: [107, 100, 113, 106, 130, 121, 130, 122, 127, 120]
    alerts: []

  - name: fires
    rule: triple-bottom-breakout
    ticks: [123, 130, 117, 124, 100, 109, 100, 108, 101, 110]
    alerts: [{trigger_price: 110, levels: {level: 109, stop: 100, target: 118}}]
  - name: the third trough falls short
    rule: triple-bottom-breakout
    ticks: [123, 130, 117, 124, 100, 109, 100, 108, 103, 110]
    alerts: []

  - name: fires
    rule: ascending-triangle-breakout
    ticks: [100, 120, 110, 120, 113, 120, 116, 121]
    alerts: [{trigger_price: 121, levels: {level: 120, stop: 116, target: 130}}]
  - name: the troughs stop rising
    rule: ascending-triangle-breakout
    ticks: [100, 120, 110, 120, 113, 120, 113, 121]
    alerts: []

  - name: fires
    rule: descending-triangle-breakout
    ticks: [130, 110, 120, 110, 117, 110, 114, 109]
    alerts: [{trigger_price: 109, levels: {level: 110, stop: 114, target: 100}}]
  - name: the peaks stop falling
    rule: descending-triangle-breakout
    ticks: [130, 110, 120, 110, 117, 110, 117, 109]
    alerts: []

  - name: fires
    rule: symmetrical-triangle-breakout
    ticks: [100, 120, 108, 118, 110, 116, 112, 115]
    alerts: [{trigger_price: 115, levels: {level: 114, stop: 112, target: 127}}]
  - name: fires downwards
    rule: symmetrical-triangle-breakout
    ticks: [130, 110, 122, 112, 120, 114, 118, 115]
    alerts: [{levels: {level: 116, stop: 118, target: 103}}]
  - name: the peaks hardly fall
    rule: symmetrical-triangle-breakout
    ticks: [100, 120, 108, 118, 110, 117.9, 112, 115]
    alerts: []

  - name: fires
    rule: rising-wedge-breakout
    ticks: [100, 116, 108, 119, 114, 122, 119, 122, 118]
    alerts: [{trigger_price: 118, levels: {level: 119, stop: 126.975, target: 109.5}}]
  - name: the price only comes back to the last trough
    rule: rising-wedge-breakout
    ticks: [100, 116, 108, 119, 114, 122, 119, 122, 119]
    alerts: []

  - name: fires
    rule: falling-wedge-breakout
    ticks: [130, 114, 122, 111, 116, 108, 111, 108, 112]
    alerts: [{trigger_price: 112, levels: {level: 111, stop: 103.025, target: 120.5}}]
  - name: the price only comes back to the last peak
    rule: falling-wedge-breakout
    ticks: [130, 114, 122, 111, 116, 108, 111, 108, 111]
    alerts: []

  - name: fires
    rule: bull-flag-breakout
    ticks: [104, 100, 106, 102, 122, 118, 121, 117, 121]
    alerts: [{trigger_price: 121, levels: {level: 120, stop: 117, target: 140}}]
  - name: the flag gives back half the pole
    rule: bull-flag-breakout
    ticks: [104, 100, 106, 102, 122, 118, 121, 112, 121]
    alerts: []

  - name: fires
    rule: bear-flag-breakout
    ticks: [126, 130, 124, 128, 108, 112, 109, 113, 109]
    alerts: [{trigger_price: 109, levels: {level: 110, stop: 113, target: 90}}]
  - name: the flag wins back half the pole
    rule: bear-flag-breakout
    ticks: [126, 130, 124, 128, 108, 112, 109, 118, 109]
    alerts: []

  - name: fires
    rule: rectangle-breakout
    ticks: [100, 120, 110, 120, 110.5, 119.5, 110, 121]
    alerts: [{trigger_price: 121, levels: {level: 120, stop: 110, target: 130}}]
  - name: fires downwards
    rule: rectangle-breakout
    ticks: [100, 120, 110, 120, 110.5, 119.5, 110, 115, 109]
    alerts: [{levels: {level: 110, stop: 120, target: 100}}]
  - name: one peak stands out
    rule: rectangle-breakout
    ticks: [100, 120, 110, 123, 110.5, 119.5, 110, 121]
    alerts: []

  - name: fires
    rule: cup-and-handle-breakout
    ticks: [106, 100, 120, 110, 112, 110, 119, 116, 121]
    alerts: [{trigger_price: 121, levels: {level: 120, stop: 116, target: 130}}]
  - name: the handle sinks into the lower half
    rule: cup-and-handle-breakout
    ticks: [106, 100, 120, 110, 112, 110, 119, 114, 121]
    alerts: []

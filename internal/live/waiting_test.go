package live

import (
	"fmt"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func TestWaitingIsListedWholeAndByTheLogsClock(t *testing.T) {
	const symbols = 5000 // enough for several steps
	r := newRig(t, 2)
	trade := func(symbol, price, second int) *kgo.Record {
		return &kgo.Record{Key: fmt.Append(nil, symbol), Value: fmt.Appendf(nil, `{"price":%d,"time":%d}`, price, 1_600_000_000+second)}
	}
	var records []*kgo.Record
	for symbol := range symbols {
		records = append(records, trade(symbol, 1, symbol), trade(symbol, 2, symbol))
	}
	r.write(records...)
	i := r.start(func(c *Config) {
		c.Program = program(t, `rules: [{name: rise, pattern: [1, 2], levels: {top: last}, breakout: {above: top, within: 2h}}]`)
	})
	expect := func(want int) {
		t.Helper()
		r.until(func() error {
			lists, partitions := i.Waiting(t.Context())
			got := 0
			for _, list := range lists {
				got += len(list.Matches)
			}
			if got != want || len(lists) != 2 || partitions != 2 {
				return fmt.Errorf("%d wait in %d of %d partitions, want %d", got, len(lists), partitions, want)
			}
			return nil
		})
	}
	expect(symbols)
	r.write(trade(-1, 1, 7200+1000))
	expect(symbols - 1000)
}

// awaitWaiting waits until the listed matches are exactly these, as "SYMBOL scale".
func (r *rig) awaitWaiting(s *Service, want ...string) {
	r.Helper()
	r.until(func() error {
		var got []string
		lists, _ := s.Waiting(r.Context())
		for _, list := range lists {
			for _, match := range list.Matches {
				got = append(got, match.Symbol+" "+match.Scale)
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			return fmt.Errorf("%q wait, want %q", got, want)
		}
		return nil
	})
}

// daily gives a symbol one price a day, from a day's number on.
func daily(symbol string, day int, prices ...float64) (records []*kgo.Record) {
	for i, price := range prices {
		records = append(records, &kgo.Record{Key: []byte(symbol), Value: fmt.Appendf(nil, `{"price":%v,"time":%d}`, price, 1_600_000_000+(day+i)*86400)})
	}
	return records
}

func TestWaitingLeavesOutAnOccurrenceThatHasAlerted(t *testing.T) {
	r := newRig(t, 1)
	r.write(daily("A", 0, 100, 120, 110, 120, 118.5)...)
	i := r.start(func(c *Config) {
		c.Program = program(t, `rules: [{name: top, pattern: [5, 1, 5], sample: {pivots: 1..2}, where: "p[0] - p[1] > 5",
			levels: {near: "p[2] - 1"}, breakout: {above: near, within: 30d}}]`)
	})
	r.awaitWaiting(i.Service, "A 1", "A 1.5")
	// The first price breaks out, and the second shows the same peaks at the third scale.
	r.write(slices.Concat(daily("A", 5, 119.5, 117.9), daily("B", 2, 100, 120, 110, 120, 118.9))...)
	r.awaitWaiting(i.Service, "B 1")
}

func TestWaitingInCandlesOutlastsAWeekend(t *testing.T) {
	r := newRig(t, 1)
	// B trades again after a long pause, before A does.
	r.write(slices.Concat(daily("A", 0, 100, 110, 120, 110, 120, 115, 114), daily("B", 30, 1))...)
	i := r.start(func(c *Config) {
		c.Program = program(t, `rules: [{name: top, pattern: [5, 1, 5], sample: {candles: 1d, strength: 1},
			levels: {neck: "p[1]"}, breakout: {below: neck, within: 1x}}]`)
	})
	r.awaitWaiting(i.Service, "A 1d/1")
}

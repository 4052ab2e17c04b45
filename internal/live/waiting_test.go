package live

import (
	"fmt"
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

package files

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"ctwatch/internal/tick"
)

func TestTimelineIsAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var l timeline
		want := map[string]int64{}
		for i, symbol := range rapid.SliceOfN(rapid.SliceOfN(rapid.ByteRange(0, 1), 0, 9), 0, 200).Draw(t, "symbols") {
			// What follows a symbol in its buffer must not count.
			buffer := append(symbol, make([]byte, i%12)...)
			for j := len(symbol); j < len(buffer); j++ {
				buffer[j] = byte(i)
			}
			if _, seen := want[string(symbol)]; !seen {
				want[string(symbol)] = int64(i)
			}
			if got := l.of(&tick.Tick{Symbol: buffer[:len(symbol)], Time: int64(i)}).latest; got != want[string(symbol)] {
				t.Fatalf("%v has the time %d, want %d", symbol, got, want[string(symbol)])
			}
		}
	})
}

func BenchmarkTimeline(b *testing.B) {
	ticks := make([]tick.Tick, 1000)
	for i := range ticks {
		ticks[i].Symbol = fmt.Appendf(make([]byte, 0, 8), "S%03d", i)
	}
	b.Run("timeline", func(b *testing.B) {
		var l timeline
		for i := 0; b.Loop(); i++ {
			l.of(&ticks[i%len(ticks)]).latest++
		}
	})
	b.Run("map", func(b *testing.B) {
		times := map[string]*int64{}
		for _, t := range ticks {
			times[string(t.Symbol)] = new(int64)
		}
		for i := 0; b.Loop(); i++ {
			*times[string(ticks[i%len(ticks)].Symbol)]++
		}
	})
}

package feed

import (
	"slices"
	"time"

	"ctwatch/internal/tick"
)

// RunningRangeNote says that HasRunningRange was true of a file.
const RunningRangeNote = "the highs and lows are those of the day so far, so the rows are read as quotes and not as bars"

// NextDay is a step in time that leads to another day of trading, however the clocks change.
const NextDay = int64(20 * time.Hour)

// HasRunningRange reports whether the highs and lows of some ticks are those of the
// day so far, which many vendors put beside each quote. Such a range stays or
// grows while the price moves within it. That of a bar starts anew in each row.
// Where the ticks do not tell, it returns quoted.
func HasRunningRange(ticks []tick.Tick, quoted bool) bool {
	latest, votes := map[string]tick.Tick{}, 0
	for _, now := range slices.DeleteFunc(ticks, func(t tick.Tick) bool { return t.Form != tick.Bar }) {
		before, seen := latest[string(now.Symbol)]
		latest[string(now.Symbol)] = now
		if now.Time < before.Time {
			before, now = now, before
		}
		sameOpen, sameHigh, sameLow := now.Open == before.Open, now.High == before.High, now.Low == before.Low
		switch {
		case !seen:
		case now.Time-before.Time >= NextDay, now.High < before.High, now.Low > before.Low, !sameOpen && now.Open == before.Price:
			votes--
		case now.Price == before.Price:
		case sameHigh && sameLow && (now.Price == now.High || now.Price == now.Low): // so do the bars of a quiet market
		case sameOpen || sameHigh || sameLow:
			votes++
		}
	}
	return votes > 0 || votes == 0 && quoted
}

package files

import (
	"time"

	"ctwatch/internal/tick"
)

// hasRunningRange reports whether the highs and lows in a sample are those of the
// day so far, which many vendors put beside each quote. Such a range stays or
// grows while the price moves within it. That of a bar starts anew in each row.
// Where the rows do not tell, the titles do, and quoted is what they say.
func hasRunningRange(d decoder, sample []byte, quoted bool) bool {
	const nextDay = int64(20 * time.Hour)
	latest, votes := map[string]tick.Tick{}, 0
	for len(sample) > 0 {
		length, _ := d.Split(sample)
		sample = sample[length:]
		ticks, _ := d.Ticks() // the reading proper reports the bad rows
		for _, now := range ticks {
			if now.Form != tick.Bar {
				continue
			}
			before, seen := latest[string(now.Symbol)]
			latest[string(now.Symbol)] = now
			if now.Time < before.Time {
				before, now = now, before
			}
			sameOpen, sameHigh, sameLow := now.Open == before.Open, now.High == before.High, now.Low == before.Low
			switch {
			case !seen:
			case now.Time-before.Time >= nextDay, now.High < before.High, now.Low > before.Low, !sameOpen && now.Open == before.Price:
				votes--
			case now.Price == before.Price:
			case sameHigh && sameLow && (now.Price == now.High || now.Price == now.Low): // so do the bars of a quiet market
			case sameOpen || sameHigh || sameLow:
				votes++
			}
		}
	}
	return votes > 0 || votes == 0 && quoted
}

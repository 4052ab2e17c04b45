package table

import (
	"math"
	"slices"

	"ctwatch/internal/feed/files/spelling"
)

// comparison is how the sample's rows of each symbol differ with one column.
type comparison struct {
	overlaps   bool      // a symbol has several values, which do not just follow each other in time
	sharesBars bool      // they have bars of the same time, which none has twice
	recurring  int       // values that a symbol has more than once
	within     float64   // the price's mean move between rows of one value
	across     []float64 // its moves where the value changes
}

func (e comparison) jumps(least float64) bool {
	jumps := count(e.across, func(move float64) bool { return move > max(least, 8*e.within) })
	return e.recurring > 0 && 2*jumps > len(e.across)
}

func relativeMove(a, b float64) float64 {
	if a == b {
		return 0
	}
	return math.Abs(a-b) / max(math.Abs(a), math.Abs(b))
}

// key joins a sampled row's cells in some columns.
func (s columnSet) key(row int) (key string) {
	for _, c := range s {
		key += string(c.cells[row]) + "\x00"
	}
	return key
}

// hasBars reports whether a symbol should have one row for each time.
func (c *choice) hasBars(columns columnSet) bool {
	onlyDates := c.clock == nil && c.parts == nil && (c.time == nil || c.time.timeForm() == spelling.Date)
	return onlyDates || slices.ContainsFunc(columns, func(c *column) bool { return c.titled.role == barRole })
}

func (c *choice) compare(with *column, columns columnSet) (e comparison) {
	type valueOf struct{ key, value string }
	type last struct {
		price float64
		rows  int
	}
	symbols, times := present(c.symbol), c.timeColumns()
	previous, prices := map[string]string{}, map[valueOf]last{}
	bars, sharedTimes, repeated, steps := map[valueOf]bool{}, map[string]bool{}, false, 0
	for row, cell := range with.cells {
		price, ok := c.series[0].level().number(row)
		if !ok || len(cell) == 0 {
			continue
		}
		symbol, value := symbols.key(row), string(cell)
		own := prices[valueOf{symbol, value}]
		if own.rows > 0 {
			e.within, steps = e.within+relativeMove(own.price, price), steps+1
		}
		if own.rows == 1 {
			e.recurring++
		}
		if before, seen := previous[symbol]; seen && before != value {
			e.overlaps = e.overlaps || own.rows > 0
			e.across = append(e.across, relativeMove(prices[valueOf{symbol, before}].price, price))
		}
		previous[symbol], prices[valueOf{symbol, value}] = value, last{price, own.rows + 1}

		bar := valueOf{symbol + times.key(row), value}
		repeated, e.sharesBars = repeated || bars[bar], e.sharesBars || sharedTimes[bar.key] && !bars[bar]
		bars[bar], sharedTimes[bar.key] = true, true
	}
	e.within /= float64(max(steps, 1))
	e.overlaps = e.overlaps || e.sharesBars
	e.sharesBars = e.sharesBars && !repeated && c.hasBars(columns)
	return e
}

// repeatsTimes reports whether many rows have the time and the symbol of another.
func (c *choice) repeatsTimes(qualifiers columnSet) bool {
	keys := slices.Concat(c.timeColumns(), present(c.symbol), qualifiers)
	seen, rows := map[string]bool{}, len(c.series[0].level().cells)
	for row := range rows {
		seen[keys.key(row)] = true
	}
	return 5*len(seen) <= 4*rows && (rows-len(seen) > 1 || len(keys) == 0)
}

package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/text"
)

// askForColumns proposes a list only where the data supports one. It is only ever
// shown to the user, but users follow it, so a wrong one is worse than none.
func askForColumns(columns columnSet, o *Options) string {
	if c, ok := guess(columns, o); ok {
		return fmt.Sprintf("name the columns with --columns; the values suggest --columns %s", c.list())
	}
	var first [][]byte
	for _, c := range columns {
		first = append(first, c.cells[:min(1, len(c.cells))]...)
	}
	return fmt.Sprintf("name the columns of rows such as %s with --columns, by position: time, date, symbol, price, bid, ask, size, or _ to skip one",
		text.Excerpt(bytes.Join(first, []byte(" "))))
}

// guess goes by the content, and by such titles as are known.
func guess(columns columnSet, o *Options) (c choice, ok bool) {
	c.time, c.clock = guessTime(columns)
	if c.time == nil {
		return c, false
	}
	rest := columns.where(func(col *column) bool { return col != c.time && col != c.clock && len(col.filled) > 0 })
	numbers := rest.where(func(col *column) bool {
		return col.form == spelling.Number && !col.blank() && !col.most(isRecentEpoch) && col.role != symbolRole && col.role < partRole
	})
	if len(numbers) > 1 {
		numbers = numbers.where(func(col *column) bool { return !col.isID(col.index < c.time.index) })
	}
	if len(numbers) == 0 {
		return c, false
	}
	names := rest.where(func(col *column) bool {
		return col.role == symbolRole || col.role == noRole && col.form == spelling.Text && col.all(tickerTitle.Match) && !col.most(sideWord.Match)
	})
	// After the numbers, or as one letter, a name could be a venue or a flag.
	c.symbol = names.where(func(col *column) bool {
		return col.role == symbolRole || col.index < numbers[0].index && (col.index == 0 || !col.all(func(cell []byte) bool { return len(cell) == 1 }))
	}).prefer(func(col *column) bool { return col.role == symbolRole }).first()
	if len(names.where(func(col *column) bool { return col != c.symbol && col.index < numbers[0].index && col.varies() })) > 0 {
		return c, false
	}
	c.series = guessSeries(numbers, &c, o.OHLC)
	if c.series == nil {
		return c, false
	}
	// A list that leaves out a time of day or a symbol would run rows together.
	lacksSymbol := slices.ContainsFunc(rest, func(col *column) bool {
		return col != c.symbol && col.form == spelling.Text && col.role == noRole && c.compare(col, columns).jumps(leastJump)
	})
	return c, !lacksSymbol && (!c.hasBars(nil) || !c.repeatsTimes(columns.named(qualifierRole)))
}

func guessTime(columns columnSet) (when, clock *column) {
	times := columns.where(func(c *column) bool {
		return c.role != qualifierRole && (c.form >= spelling.Date || c.form == spelling.Number && (c.most(spellsFullDate) || c.most(isRecentEpoch)))
	})
	// An id of ten digits looks like seconds since 1970.
	times = times.prefer(func(c *column) bool {
		return c.form != spelling.Number || !c.most(isRecentEpoch) || wholeDigits(c.filled[0]) > 10
	})
	when = times.prefer(func(c *column) bool { return !c.most(isRecentEpoch) || !c.countsByOne() }).first()
	if when == nil || when.timeForm() != spelling.Date {
		return when, nil
	}
	clock = columns.where(func(c *column) bool {
		return c.form == spelling.Clock || c.index == when.index+1 && c.all(func(cell []byte) bool {
			return isCompactClock(cell) && isWhole(cell) && (when.repeats() && len(cell) > 4 || cell[0] == '0')
		})
	}).first()
	return when, clock
}

func (c *column) varies() bool {
	return !c.all(func(cell []byte) bool { return bytes.Equal(cell, c.filled[0]) })
}

// steps calls visit with each number and the one before it in the rows of its symbol.
func (c *column) steps(symbol *column, visit func(before, now float64)) (n int) {
	last := map[string]float64{}
	for row := range c.cells {
		if now, ok := c.number(row); ok {
			key := present(symbol).key(row)
			if before, seen := last[key]; seen {
				visit(before, now)
				n++
			}
			last[key] = now
		}
	}
	return n
}

func (c *column) countsByOne() bool {
	ones := 0
	n := c.steps(nil, func(before, now float64) {
		if math.Abs(now-before) == 1 {
			ones++
		}
	})
	return n > 0 && ones == n && c.all(isWhole)
}

// isID is true of whole numbers that only rise or only fall. A price may do so
// for a few rows, but hardly stands before the time.
func (c *column) isID(beforeTime bool) bool {
	const enough = 8
	up, down := 0, 0
	n := c.steps(nil, func(before, now float64) {
		if now > before {
			up++
		} else if now < before {
			down++
		}
	})
	return c.role == noRole && c.all(isWhole) && max(up, down) == n && (n >= enough || beforeTime && (n > 0 || c.index == 0) || n > 1 && c.countsByOne())
}

// movesAsPrice reports whether most steps are small beside the value, as those of
// sizes are not.
func (c *column) movesAsPrice(symbol *column) bool {
	const largeStep = 0.2
	large := 0
	n := c.steps(symbol, func(before, now float64) {
		if relativeMove(before, now) > largeStep {
			large++
		}
	})
	return c.form == spelling.Number && (10*large <= n || large == 1 && n > 3) // one may be a split, or a total
}

// share is the part of the rows whose numbers pass a test.
func (s columnSet) share(test func([]float64) bool) float64 {
	values, passed := make([]float64, len(s)), 0
	for row := range s[0].cells {
		for i, c := range s {
			values[i], _ = c.number(row)
		}
		if test(values) {
			passed++
		}
	}
	return float64(passed) / float64(len(s[0].cells))
}

// nearly is the share of rows that stands for all, since some rows are bad.
const nearly = 0.9

func (c *column) isNear(other *column, within float64) bool {
	return columnSet{c, other}.share(func(v []float64) bool { return relativeMove(v[0], v[1]) <= within }) >= nearly
}

func guessSeries(numbers columnSet, c *choice, ohlc bool) []series {
	for i := 0; i+4 <= len(numbers); i++ {
		if s := guessBar(numbers[i:i+4], c); s.price != nil {
			// The volume comes next, or after a mean price or an adjusted close.
			for n, col := range numbers[i+4:] {
				if s.size == nil && col.index == numbers[i+3].index+1+n && !col.isNear(s.price, 0.1) && !col.movesWith(s.price) {
					s.size = col
				}
			}
			return []series{s}
		}
	}
	prices := numbers.where(func(col *column) bool {
		return col.role != sizeRole && (len(numbers) == 1 || col.movesAsPrice(c.symbol))
	})
	prices = prices.prefer(func(col *column) bool { return col.role != noRole })
	// A whole number that never changes is a lot or a flag, if another has decimals.
	if slices.ContainsFunc(prices, func(col *column) bool { return !col.all(isWhole) }) {
		prices = prices.where(func(col *column) bool { return col.varies() || !col.all(isWhole) })
	}
	if len(prices) == 0 || ohlc {
		return nil
	}
	const widestSpread = 0.01
	level := numbers.where(func(col *column) bool { return col.isNear(prices[0], widestSpread) })
	var s series
	switch others := prices.where(func(col *column) bool { return !slices.Contains(level, col) }); {
	case len(prices) > 1 && (len(others) > 0 || c.hasBars(nil)) && len(prices) == len(numbers) && c.symbol == nil && len(prices[0].cells) > 2 &&
		len(prices.where(func(col *column) bool {
			return col.title != "" && !strings.HasPrefix(col.title, "column ") && col.role == noRole && !col.all(isWhole)
		})) == len(prices):
		var wide []series
		for _, price := range prices {
			wide = append(wide, series{price: price})
		}
		return wide
	case len(others) > 0 || len(level) > 3:
		return nil
	case len(level) == 1:
		s.price = level[0]
	default:
		if s = guessQuotes(level); s.level() == nil {
			return nil
		}
	}
	// Beside a quote, the sizes are those of the bid and the ask.
	if s.price != nil {
		sizes := numbers.where(func(col *column) bool {
			return !slices.Contains(level, col) && (col.varies() || len(numbers) == len(level)+1)
		})
		sizes = sizes.prefer(func(col *column) bool { return col.role == sizeRole })
		if len(sizes) == 2 && (columnSet{s.price, sizes[0], sizes[1]}).share(func(v []float64) bool { return relativeMove(v[0]*v[1], v[2]) < 0.01 }) >= nearly {
			sizes = sizes[:1] // the other is the turnover
		}
		if len(sizes) == 1 && !sizes[0].isFlag() {
			s.size = sizes[0]
		}
	}
	return []series{s}
}

// movesWith is true of an adjusted close beside the close.
func (c *column) movesWith(price *column) bool {
	last := 0.0
	return len(c.cells) > 2 && columnSet{c, price}.share(func(v []float64) bool {
		steady := last == 0 || relativeMove(last, v[0]/v[1]) < 0.002
		last = v[0] / v[1]
		return steady
	}) >= nearly
}

// isFlag is true of a column that holds only -1, 0 and 1, as a side does.
func (c *column) isFlag() bool {
	return columnSet{c}.share(func(v []float64) bool { return v[0] == 0 || math.Abs(v[0]) == 1 }) == 1 && c.varies()
}

// guessBar finds the high and the low among four columns. Of the other two, the
// open is the one that takes up where the bar before left off.
func guessBar(four columnSet, c *choice) (s series) {
	extreme := func(pick func([]float64) float64, order ...int) *column {
		for _, i := range order {
			if four.share(func(v []float64) bool { return v[i] == pick(v) }) >= nearly {
				return four[i]
			}
		}
		return nil
	}
	s.high, s.low = extreme(slices.Max, 1, 2, 0, 3), extreme(slices.Min, 2, 3, 0, 1)
	ends := four.where(func(col *column) bool { return col != s.high && col != s.low })
	if len(ends) != 2 {
		return series{}
	}
	usual := s.high == four[1] && s.low == four[2]
	// A bid and an ask never cross; an open and a close do.
	rising, falling := ends.share(func(v []float64) bool { return v[0] < v[1] }), ends.share(func(v []float64) bool { return v[0] > v[1] })
	if !usual && (rising == 0 || falling == 0) || !s.high.isNear(s.low, 0.8) {
		return series{}
	}
	var gaps [2]float64 // if the first is the open, and if the second is
	for row := 1; row < len(ends[0].cells); row++ {
		for i := range gaps {
			open, _ := ends[i].number(row)
			closing, _ := ends[1-i].number(row - 1)
			gaps[i] += relativeMove(open, closing)
		}
	}
	if c.runsBackwards() {
		gaps[0], gaps[1] = gaps[1], gaps[0]
	}
	const enoughRows = 10
	switch {
	case 2*gaps[1] < gaps[0] && (!usual || len(ends[0].cells) >= enoughRows):
		s.open, s.price = ends[1], ends[0]
	case usual || 2*gaps[0] < gaps[1]:
		s.open, s.price = ends[0], ends[1]
	}
	return s
}

// runsBackwards reports whether the sample's last time is before its first.
func (c *choice) runsBackwards() bool {
	var ends [2]int64
	for i, row := range []int{0, len(c.time.cells) - 1} {
		for _, order := range []spelling.Order{spelling.DMY, spelling.MDY} {
			reader := spelling.Times{Zone: time.UTC, Order: order, Numbering: c.time.numbering()}
			if ns, err := reader.Time(c.time.cells[row]); err == nil {
				ends[i] = ns
			}
		}
	}
	return ends[1] < ends[0]
}

// guessQuotes finds a bid and an ask among two or three columns of about the same
// value: the pair that is furthest apart, and one way round. The third is the trade.
func guessQuotes(level columnSet) (s series) {
	widest := 0.0
	for _, bid := range level {
		for _, ask := range level {
			pair, spread := columnSet{bid, ask}, 0.0
			ordered := pair.share(func(v []float64) bool { spread += v[1] - v[0]; return v[0] <= v[1] }) >= nearly
			if ordered && spread > widest {
				s.bid, s.ask, widest = bid, ask, spread
			}
		}
	}
	if len(level) == 2 || s.bid == nil {
		return s
	}
	return series{price: level.where(func(c *column) bool { return c != s.bid && c != s.ask })[0]}
}

package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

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
	c.series = []series{guessSeries(numbers, c.symbol)}
	isNamedPrice := func(col *column) bool {
		return col.title != "" && !strings.HasPrefix(col.title, "column ") && col.role == noRole && !col.whole && len(col.cells) > 2 && col.movesAsPrice(nil)
	}
	if c.symbol == nil && c.series[0].high == nil && len(numbers.where(isNamedPrice)) == len(numbers) && (c.series[0].level() == nil || c.hasBars(nil)) {
		c.series = each(numbers, func(price *column) series { return series{price: price} }) // symbols stand side by side
	}
	if s := c.series[0]; s.level() == nil || o.OHLC && s.high == nil || s.high != nil && c.opensLast(s) {
		return c, false
	}
	// A list that leaves out a time of day or a symbol would run rows together.
	lacksSymbol := slices.ContainsFunc(rest, func(col *column) bool {
		return col != c.symbol && col.form == spelling.Text && col.role == noRole && c.compare(col, columns).jumps(leastJump)
	})
	return c, !lacksSymbol && (!c.hasBars(nil) || !c.repeatsTimes(columns.named(qualifierRole)))
}

func (c *column) couldBeTime() bool {
	return c.role != qualifierRole && (c.form >= spelling.Date || c.form == spelling.Number && (c.most(spellsFullDate) || c.most(isRecentEpoch)))
}

func guessTime(columns columnSet) (when, clock *column) {
	// An id of ten digits looks like seconds since 1970.
	times := columns.where((*column).couldBeTime).prefer(func(c *column) bool { return !c.most(isRecentEpoch) || wholeDigits(c.filled[0]) > 10 })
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

// steps returns the change of each number from the one before it in the rows of its symbol.
func (c *column) steps(symbol *column, change func(before, now float64) float64) (steps []float64) {
	last := map[string]float64{}
	for row := range c.cells {
		if now, ok := c.number(row); ok {
			key := present(symbol).key(row)
			if before, seen := last[key]; seen {
				steps = append(steps, change(before, now))
			}
			last[key] = now
		}
	}
	return steps
}

func (c *column) countsByOne() bool {
	steps := c.steps(nil, func(before, now float64) float64 { return math.Abs(now - before) })
	return c.whole && steps != nil && slices.Min(steps) == 1 && slices.Max(steps) == 1
}

// isID is true of whole numbers that count by one, or only rise or only fall. A
// price may do that for a few rows, but hardly stands before the time.
func (c *column) isID(beforeTime bool) bool {
	const enough = 8
	steps := c.steps(nil, func(before, now float64) float64 { return now - before })
	if c.role != noRole || !c.whole || steps == nil {
		return c.role == noRole && c.whole && beforeTime && c.index == 0
	}
	least, most := slices.Min(steps), slices.Max(steps)
	return least*most > 0 && (len(steps) >= enough || beforeTime || len(steps) > 1 && c.countsByOne())
}

// movesAsPrice reports whether most steps are small beside the value, as those of
// sizes are not.
func (c *column) movesAsPrice(symbol *column) bool {
	const largeStep = 0.2
	steps := c.steps(symbol, relativeMove)
	n, large := len(steps), count(steps, func(move float64) bool { return move > largeStep })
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

// opensLast reports whether it is the supposed close that takes up where the bar before left off.
func (c *choice) opensLast(s series) bool {
	const enoughRows = 10
	times, gaps := c.time.cells, [2]float64{}
	for row := 1; row < len(times); row++ {
		for i, pair := range [][2]*column{{s.open, s.price}, {s.price, s.open}} {
			now, _ := pair[0].number(row)
			before, _ := pair[1].number(row - 1)
			gaps[i] += relativeMove(now, before)
		}
	}
	if wholeDigits(times[0]) >= 4 && bytes.Compare(times[0], times[len(times)-1]) > 0 { // newest first
		slices.Reverse(gaps[:])
	}
	return len(times) >= enoughRows && 2*gaps[1] < gaps[0]
}

// usualOrders are the ways in which vendors put the prices of a row side by side.
// The values only have to bear one out: no order is inferred from them.
var usualOrders = []string{"ohlp", "ophl", "lhop", "pba", "bap", "ba", "ab", "p"}

// guessSeries takes the first column that moves as a price and those near it for
// the prices, and proposes a size only where one column can be it.
func guessSeries(numbers columnSet, symbol *column) (s series) {
	prices := numbers.where(func(c *column) bool { return c.role != sizeRole && (len(numbers) == 1 || c.movesAsPrice(symbol)) })
	// A whole number that never changes is a lot or a flag, if another has decimals.
	if slices.ContainsFunc(prices, func(c *column) bool { return !c.whole }) {
		prices = prices.where(func(c *column) bool { return c.varies() || !c.whole })
	}
	if len(numbers) >= 4 && numbers[0].isNear(numbers[3], 0.8) && numbers[1].isNear(numbers[2], 0.8) && len(prices) != 1 {
		s = inUsualOrder(numbers[:4])
	}
	if s.price == nil {
		s = inUsualOrder(prices.prefer(func(c *column) bool { return c.role != noRole }))
	}
	if s.price == nil { // beside a quote, the sizes are those of the bid and the ask
		return s
	}
	sizes := numbers.where(func(c *column) bool {
		isSide := c.varies() && columnSet{c}.share(func(v []float64) bool { return v[0] == 0 || math.Abs(v[0]) == 1 }) == 1
		isPrice := slices.Contains(present(s.price, s.open, s.high, s.low), c) || slices.Contains(prices, c) && (s.high == nil || !c.whole)
		return !isSide && !isPrice
	}).prefer(func(c *column) bool { return c.role == sizeRole })
	if s.high == nil {
		sizes = sizes.prefer((*column).varies).withoutTurnover(s.price)
	} else if sizes != nil && sizes[0].index-numbers[0].index == slices.Index(numbers, sizes[0]) {
		sizes = sizes[:1] // the volume of a bar follows its prices
	} else {
		sizes = nil
	}
	if len(sizes) == 1 {
		s.size = sizes[0]
	}
	return s
}

// inUsualOrder returns the first reading of some prices that their values fit, if any.
func inUsualOrder(prices columnSet) series {
	const widestSpread = 0.01
	for _, order := range usualOrders {
		if len(order) != len(prices) {
			continue
		}
		at := map[rune]*column{}
		for i, role := range order {
			at[role] = prices[i]
		}
		s := series{price: at['p'], open: at['o'], high: at['h'], low: at['l']}
		below := func(a, b *column) bool {
			return columnSet{a, b}.share(func(v []float64) bool { return v[0] <= v[1] }) >= nearly
		}
		switch bid, ask := at['b'], at['a']; {
		case s.high != nil && below(s.low, s.open) && below(s.low, s.price) && below(s.open, s.high) && below(s.price, s.high) &&
			(order == "ohlp" || !below(s.open, s.price) && !below(s.price, s.open)): // a bid and an ask never cross
			return s
		case bid != nil && below(bid, ask) && !below(ask, bid) && prices[0].isNear(prices[len(prices)-1], widestSpread) && bid.isNear(ask, widestSpread):
			if s.price == nil {
				return series{bid: bid, ask: ask}
			}
			if below(bid, s.price) && below(s.price, ask) {
				return s
			}
		case order == "p":
			return s
		}
	}
	return series{}
}

package table

import (
	"slices"

	"ctwatch/internal/feed/files/spelling"
)

// guess proposes a value for --columns from the content alone. It is only ever
// shown to the user: nothing in a row says which number is the price.
func guess(columns columnSet) Columns {
	var c choice
	c.time = columns.where(func(c *column) bool { return c.form >= spelling.Date }).first()
	if c.time == nil {
		c.time = columns.where(func(c *column) bool {
			return c.form == spelling.Number && (c.most(isRecentEpoch) || c.most(spellsFullDate))
		}).first()
	}
	if c.time == nil {
		return Columns{timeRole, priceRole, sizeRole}
	}
	if next := c.time.index + 1; next < len(columns) && columns[next].form == spelling.Clock {
		c.clock = columns[next]
	}
	c.symbol = columns.where(func(col *column) bool {
		return col.form == spelling.Text && len(col.filled) > 0 && (col.role == symbolRole || col.index == 0)
	}).first()
	numbers := columns.where(func(col *column) bool { return col.form == spelling.Number && col != c.time })
	// A first column of whole numbers, before the time, is an id.
	if len(numbers) > 1 && numbers[0].index == 0 && numbers[0].most(isWhole) {
		numbers = numbers[1:]
	}
	if len(numbers) == 0 {
		return Columns{timeRole, priceRole, sizeRole}
	}
	c.series = []series{guessSeries(numbers)}
	return c.list()
}

func guessSeries(numbers columnSet) series {
	for i := 0; i+4 <= len(numbers); i++ {
		if numbers[i : i+4].always(func(v []float64) bool { return v[1] == slices.Max(v) && v[2] == slices.Min(v) }) {
			return series{price: numbers[i+3], size: numbers[i+4:].first()}
		}
	}
	if len(numbers) >= 2 && numbers[:2].always(func(v []float64) bool { return v[0] <= v[1] && v[1] < 1.005*v[0] }) {
		return series{bid: numbers[0], ask: numbers[1]}
	}
	return series{price: numbers[0], size: numbers[1:].first()}
}

// always reports whether the numbers of every row pass a test.
func (s columnSet) always(test func([]float64) bool) bool {
	values := make([]float64, len(s))
	for row := range s[0].cells {
		for i, c := range s {
			values[i], _ = c.number(row)
		}
		if !test(values) {
			return false
		}
	}
	return true
}

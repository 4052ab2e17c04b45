package report

import "ctwatch/internal/series"

// An endCursor is a cursor that keeps one horizon ahead of another.
type endCursor struct {
	cursor
	horizon Horizon
	counted int   // the sampling of a horizon in points
	points  int64 // of that sampling, so far

	// For a horizon in time:
	more      bool    // the cursor stands on an entry beyond the horizon
	endPrice  float64 // of the last trade within it
	endTrades int64
}

func (c *endCursor) reset(from *spool, s *symbolLog) {
	c.cursor.reset(from, s)
	c.more, c.endTrades = c.horizon.Time > 0 && c.next(), 0
}

// after measures from the entry at which start stands, with so many points of
// its sampling up to there, to the price that holds one horizon later. Start
// only ever moves forward.
func (c *endCursor) after(start *cursor, points int64) outcome {
	if c.horizon.Time > 0 {
		return c.afterTime(start)
	}
	passed, goal := &c.trades, start.trades+c.horizon.Ticks
	if c.horizon.Points > 0 {
		passed, goal = &c.points, points+c.horizon.Points
	}
	for *passed < goal {
		if !c.next() {
			return outcome{status: pastEnd}
		}
		if c.kind == pointEntry && c.sampling == c.counted {
			c.points++
		}
	}
	return change(start.price, c.price)
}

func (c *endCursor) afterTime(start *cursor) outcome {
	horizon := uint64(c.horizon.Time)
	within := horizon
	if start.atOpen { // a day from a bar's open ends with that bar, and not with the next
		within--
	}
	for c.more && (c.clock <= start.clock || since(start.clock, c.clock) <= within) {
		if c.kind == tradeEntry {
			c.endPrice, c.endTrades = c.price, c.trades
		}
		c.more = c.next()
	}
	if since(start.clock, c.clock) < horizon {
		return outcome{status: pastEnd}
	}
	if c.endTrades == start.trades && start.price != 0 {
		return outcome{status: stale}
	}
	return change(start.price, c.endPrice)
}

// reach gives the two ends of the horizon that was last measured, as times or as
// numbers of trades.
func (c *endCursor) reach(start *cursor) (from, to int64) {
	if c.horizon.Time > 0 {
		return start.clock, series.Add(start.clock, int64(c.horizon.Time))
	}
	return start.trades, c.trades
}

package table

import (
	"cmp"
	"fmt"
	"strings"

	"ctwatch/internal/feed/files/spelling"
)

// survey is the evidence on what single rows leave open.
type survey struct {
	order spelling.OrderEvidence
	// The prices tell their own decimal mark best; failing that, the sizes do,
	// and then the other numbers.
	prices, sizes, others spelling.MarkEvidence
	otherColumns          columnSet
	clock                 clockEvidence
	// A day's quotes may begin long before its first trade.
	kindColumn *column
	kinds      rowKinds
	rows       int
}

func (l *Layout) startSurvey(columns columnSet) {
	l.mark = l.options.Decimal
	l.survey.kindColumn = columns.titledAs(kindQualifier).where(func(c *column) bool { return kindsIn(c.filled...)&(quoteRow|orderRow|letterQ) != 0 }).first()
	// An unknown column may be a list, as in "12,37".
	l.survey.otherColumns = columns.where(func(c *column) bool {
		return l.delimiter != ',' && c.form == spelling.Number || c.role >= priceRole && c.role <= barRole || strings.Contains(c.title, "%")
	})
}

// Observe takes in further rows, for as long as the layout is not Settled.
func (l *Layout) Observe(rows []byte) {
	s := &l.survey
	for r := new(row); len(rows) > 0; rows = rows[r.length:] {
		l.delimiter.split(rows, r)
		if r.broken || len(r.cells) < l.narrowest || !l.keeps(r) {
			continue
		}
		if l.time != nil && l.times.Numbering == spelling.Calendar {
			s.order.Add(r.cell(l.time.index))
		}
		if l.clock != nil {
			s.clock.add(r.cell(l.clock.index))
		}
		if s.rows++; s.kindColumn != nil {
			s.kinds |= kindsIn(r.cell(s.kindColumn.index))
		}
		if l.mark == 0 {
			l.observeNumbers(r)
		}
	}
}

func (l *Layout) observeNumbers(r *row) {
	s := &l.survey
	add := func(evidence *spelling.MarkEvidence, columns ...*column) {
		for _, c := range columns {
			if c != nil {
				evidence.Add(r.cell(c.index))
			}
		}
	}
	for _, series := range l.series {
		add(&s.prices, series.price, series.bid, series.ask)
		add(&s.sizes, series.size)
	}
	add(&s.others, s.otherColumns...)
}

// decimalMark returns the mark, or 0 if no number so far depends on it.
func (l *Layout) decimalMark() (spelling.Mark, error) {
	s := &l.survey
	if mark := cmp.Or(l.mark, s.prices.Mark()); mark != 0 {
		return mark, nil
	}
	const settle = "settle it with --decimal point or --decimal comma"
	if s.prices.Point != "" {
		return 0, fmt.Errorf("the prices have both decimal points, as in %q, and decimal commas, as in %q; %s", s.prices.Point, s.prices.Comma, settle)
	}
	doubt := cmp.Or(s.prices.Doubt, s.sizes.Doubt)
	switch mark := cmp.Or(s.sizes.Mark(), s.others.Mark()); {
	case mark != 0 || doubt == "":
		return mark, nil
	case (l.delimiter == ',' || l.dialect.point) && !strings.Contains(doubt, ","):
		// Where commas separate cells, a point is a point.
		return spelling.Point, nil
	}
	return 0, fmt.Errorf("%q could have decimals or thousands, and no other number tells; %s", doubt, settle)
}

// Settled reports whether further rows would change nothing.
func (l *Layout) Settled() bool {
	s := &l.survey
	const mostQuotes = 100_000
	_, err := l.decimalMark()
	seeksTrade := s.kindColumn != nil && s.kinds.dropped() == 0 && s.rows < mostQuotes
	return !seeksTrade && (err == nil || s.prices.Point != "") && s.clock.settled(&l.options) && (l.options.DateOrder != "" || s.order.Settled())
}

// Settle draws the conclusions from the rows observed, which are complete if
// they were all there are. After an error it may be tried again with more rows.
func (l *Layout) Settle(complete bool) (err error) {
	if l.options.DateOrder == "" {
		l.times.Order, err = l.dateOrder(complete)
		if err != nil {
			return err
		}
		l.times.Inferred = true
	}
	if err := l.survey.clock.check(l.clock, &l.options); err != nil {
		return err
	}
	l.times.ClockDigits = l.survey.clock.digits
	l.mark, err = l.decimalMark()
	l.sizeMark = cmp.Or(l.options.Decimal, l.survey.sizes.Mark(), l.mark)
	return err
}

func (l *Layout) dateOrder(complete bool) (spelling.Order, error) {
	evidence := &l.survey.order
	if notDMY, notMDY, conflict := evidence.Conflict(); conflict {
		return "", fmt.Errorf("%q has the day first, but %q has the month first; with --date-order dmy or --date-order mdy the rows that do not fit are skipped",
			notMDY, notDMY)
	}
	order, choices := evidence.Order(complete)
	if choices == nil {
		return order, nil
	}
	flags := each(choices, func(choice spelling.Order) string { return "--date-order " + string(choice) })
	return "", fmt.Errorf("no date tells the order of day and month in %q; settle it with %s", evidence.Example, strings.Join(flags, " or "))
}

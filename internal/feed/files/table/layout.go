// Package table reads ticks from delimited text whose layout it finds out: the
// delimiter, the header, the columns, and how numbers and times are spelled.
//
// Detect looks at the first rows. What they leave open, such as the order of
// day and month, Observe settles from as many further rows as it takes. What
// stays open is an error that names the flag to settle it. Finish then decides
// what the rows mean: which are trades, bars, and different instruments.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
)

// Options holds what the user has said about a table. The rest is found out.
type Options struct {
	Columns     Columns
	Symbol      string // for rows that name none
	Zone        *time.Location
	DateOrder   spelling.Order
	Decimal     spelling.Mark
	Unit        scalar.Unit // of times that are bare numbers
	SerialDates bool        // such times are a spreadsheet's days instead
	ClockTimes  bool        // or they are times of day, as 93000 is half past nine
	Date        string      // as 2024-03-01, for a table that has only times of day
	Filters     []Filter
	SymbolFrom  []string // the columns that are joined into the symbol
	PriceScale  float64  // 0 for none
	OHLC        bool     // a bar gives four ticks
	// IgnoreConditions lets every trade count, whatever its sale conditions.
	IgnoreConditions bool

	// Keys are columns that stand in the file's path, and are the same in every row.
	Keys map[string]string
	// Instruments is shared by the tables that are read together. It may be nil.
	Instruments *Instruments
}

var (
	// ErrNoRows is the error for text that ends with its header, or is empty.
	ErrNoRows = errors.New("no rows")
	// ErrNoTable is the error for text in which no row holds a time and a price.
	ErrNoTable = errors.New("found neither JSON nor a table with a time and a price")
)

// Layout is how one table is read. Once finished, it is safe for concurrent use.
type Layout struct {
	// FirstLine is the line at which the rows start, from 1.
	FirstLine int64
	// Format describes the text around the values.
	Format string
	// LocalZone is the zone in which the times are read, or nil if they name their own.
	LocalZone *time.Location
	// Notes warn of what may be misread.
	Notes []string

	choice
	options   Options
	symbolFor string // rows that name none
	delimiter delimiter
	header    []string // the bare titles; nil without a header
	// A row has at least narrowest cells and at most widest, if that is not 0.
	narrowest, widest int

	times    spelling.Times
	mark     spelling.Mark
	sizeMark spelling.Mark // a spreadsheet may have converted only some columns
	codePage encoding.Encoding
	dialect  dialect
	survey   survey
	columns  columnSet
	sample   []byte // the first rows, until Finish

	filters     []rowFilter
	dropsPrices bool         // in the sample
	joined      []symbolPart // what the symbol is made of, where that is more than one column
	// qualifiers are not in the symbol, so none may have two of them at once.
	qualifiers   columnSet
	hasContracts bool    // they are those of options, which never move from one to another
	mayMove      *column // the last part of a joined symbol, if it is the series or venue of a stock
	audited      bool    // its ticks come with details
}

// Detect finds the layout of a table from its first lines, and observes them.
// Rows that name no symbol get o.Symbol, or else name.
func Detect(sample []byte, name string, o Options) (*Layout, error) {
	f := findFrame(sample, o.Columns)
	body := f.body()
	if body >= len(f.rows) && (f.header < 0 || f.rows[f.header].roles >= 2) {
		return nil, ErrNoRows
	}
	if body >= len(f.rows) || f.width == 0 && (f.header < 0 || f.rows[f.header].roles < 2) {
		return nil, fmt.Errorf("%w; it starts with %s", ErrNoTable, text.Excerpt(trim(sample[f.rows[0].start:][:f.rows[0].length])))
	}
	if o.Instruments == nil {
		o.Instruments = &Instruments{}
	}
	l := &Layout{FirstLine: f.rows[body].line, Format: f.describe(body), options: o, delimiter: f.delimiter, symbolFor: cmp.Or(o.Symbol, name)}
	if f.header >= 0 {
		l.codePage, l.header = codePageOf(&f.rows[f.header]), bareTitles(&f.rows[f.header].row)
	}
	columns := f.columns(body, l.codePage)
	if err := l.choose(f, columns); err != nil {
		return nil, err
	}
	if err := l.setUpTimes(); err != nil {
		return nil, err
	}
	for _, c := range l.used() {
		l.narrowest = max(l.narrowest, c.index+1)
	}
	l.columns, l.sample, l.dialect = columns, sample[f.rows[body].start:], dialectOf(columns, l)
	l.startSurvey(columns)
	l.Observe(l.sample)
	return l, nil
}

// Finish completes a layout that has been settled.
func (l *Layout) Finish() error {
	err := l.keepTrades(l.columns)
	if err == nil {
		err = l.setUpSymbols(l.columns)
	}
	l.reviewBars(l.columns)
	for _, c := range l.columns {
		c.cells, c.filled = nil, nil
	}
	l.sample = nil
	return err
}

// readSample returns a decoder that holds the ticks of the sample and their details.
func (l *Layout) readSample() *Decoder {
	d := l.NewDecoder()
	for rows := l.sample; len(rows) > 0; rows = rows[d.row.length:] {
		d.Split(rows)
		d.joined = nil // which the ticks so far point into
		_ = d.read()   // the reading proper reports the bad rows
	}
	return d
}

func bareTitles(r *row) []string {
	titles := make([]string, r.width())
	for i := range titles {
		titles[i] = bare(string(r.cell(i)))
	}
	return titles
}

// startsWith reports whether the row repeats a header, perhaps with more columns.
func (r *row) startsWith(header []string) bool {
	return slices.Equal(bareTitles(r)[:min(r.width(), len(header))], header)
}

func (l *Layout) choose(f *frame, columns columnSet) (err error) {
	given := l.options.Columns
	for i, c := range columns {
		if given.Uses(i) {
			c.meaning = given[i]
		} else if given != nil {
			c.meaning = meaning{}
		}
		c.profile()
	}
	// Rows that are all wider than the header may lack a first title. If the first
	// row fits, the others have gained a last column.
	if f.header >= 0 && given == nil && f.width > len(f.rows[f.header].cells) && f.body() < len(f.rows) && f.rows[f.body()].width() == f.rows[f.header].width() {
		f.width = f.rows[f.header].width()
		columns = columns[:f.width]
	}
	if f.header >= 0 {
		l.widest = len(columns)
	}
	if err := l.setUpFilters(columns); err != nil {
		return err
	}
	switch {
	case slices.ContainsFunc(given[min(len(given), len(columns)):], func(m meaning) bool { return m.role != noRole }):
		return fmt.Errorf("--columns names %d columns, but the rows have %d, separated by %s", len(given), len(columns), f.delimiter)
	case given != nil:
		l.choice, err = byPosition(columns, &l.options)
	case f.header >= 0 && f.width > len(f.rows[f.header].cells):
		err = fmt.Errorf("the header has %d columns but the rows have %d, separated by %s; if that is right, name them with --columns",
			len(f.rows[f.header].cells), f.width, f.delimiter)
	case f.header >= 0:
		l.choice, err = byTitle(columns, &l.options)
	case len(columns) == 2 && columns[1].form == spelling.Number && (columns[0].form >= spelling.Date || columns[0].most(isRecentEpoch)):
		columns[0].judgeEpoch(&l.options)
		l.choice, l.widest = choice{time: columns[0], series: []series{{price: columns[1]}}}, 2
	default:
		err = fmt.Errorf("the table has no header; %s", askForColumns(columns, &l.options))
		if when, _ := guessTime(columns); when == nil {
			err = markedError{err, ErrNoTable}
		}
	}
	for i := 0; i < len(l.series) && err == nil; i++ {
		err = l.series[i].addBarColumns(columns, l.options.OHLC)
	}
	return err
}

func (l *Layout) used() columnSet {
	all := append(l.timeColumns(), l.symbol)
	for _, s := range l.series {
		all = append(all, s.price, s.bid, s.ask, s.size)
		if l.options.OHLC { // otherwise a row can do without them
			all = append(all, s.open, s.high, s.low)
		}
	}
	return present(all...)
}

func (l *Layout) notef(format string, args ...any) {
	l.Notes = append(l.Notes, fmt.Sprintf(format, args...))
}

// Plain reports whether every price is a tick as it stands: none is left out, the
// symbol is one column, and the time is a date in words or a usual epoch.
func (l *Layout) Plain() bool {
	return !l.dropsPrices && l.joined == nil && l.time != nil && l.clock == nil && l.parts == nil &&
		(l.time.form != spelling.Number || l.times.Numbering == spelling.Epoch && l.times.Unit == scalar.AnyUnit)
}

// Columns says which columns are used, and how their values are read.
func (l *Layout) Columns() string {
	s := l.series[0]
	parts := []string{"time = " + l.describeTime()}
	switch {
	case len(l.series) > 1:
		parts = append(parts, fmt.Sprintf("%d symbols side by side", len(l.series)))
	case l.joined != nil:
		parts = append(parts, "symbol = "+strings.Join(each(l.joined, l.describePart), ":"))
	case l.symbol != nil:
		parts = append(parts, "symbol = "+l.symbol.String())
	case s.ticker != "":
		parts = append(parts, "symbol "+s.ticker+" from the header")
	default:
		parts = append(parts, "every row is "+l.symbolFor)
	}
	price := fmt.Sprintf("price = mid of %s and %s", s.bid, s.ask)
	if s.price != nil {
		price = "price = " + s.price.String()
	}
	if l.options.OHLC {
		price += fmt.Sprintf(" after %s", columnSet{s.open, s.high, s.low})
	}
	if l.mark == spelling.Comma {
		price += " (decimal comma)"
	}
	switch {
	case l.options.PriceScale != 0:
		price += " times " + string(text.AppendNumber(nil, l.options.PriceScale))
	case l.dialect.billionths:
		price += " in billionths"
	case l.dialect.signedPrices:
		price += " without its sign"
	}
	if l.FollowsConditions() {
		price += " as far as " + l.dialect.conditions.String() + " allows"
	}
	if l.filters != nil {
		price += " where " + strings.Join(each(l.filters, rowFilter.String), " and ")
	}
	parts = append(parts, price)
	if s.size != nil && l.dialect.signedSizes {
		parts = append(parts, fmt.Sprintf("size = %s without its sign", s.size))
	} else if s.size != nil {
		parts = append(parts, "size = "+s.size.String())
	}
	if l.HasBars() && s.high != nil {
		parts = append(parts, "bars with "+present(s.open, s.high, s.low).String())
	}
	return strings.Join(parts, ", ")
}

func (l *Layout) describeTime() string {
	var notes []string
	if l.times.Numbering == spelling.Serial {
		notes = append(notes, "spreadsheet days")
	}
	if l.times.Numbering == spelling.Epoch {
		notes = append(notes, "since 1970")
	}
	if l.survey.order.Example != "" && l.times.Order != "" {
		notes = append(notes, string(l.times.Order))
	}
	if l.LocalZone != nil {
		notes = append(notes, l.LocalZone.String())
	}
	source := l.timeColumns().String()
	if l.time == nil && l.date == nil {
		source = strings.TrimPrefix(source+" on "+l.options.Date, " on ")
	}
	if notes == nil {
		return source
	}
	return source + " (" + strings.Join(notes, ", ") + ")"
}

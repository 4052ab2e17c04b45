package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"ctwatch/internal/feed/files"
	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
)

// fileFlags settle what a file leaves open.
type fileFlags struct {
	columns, date, encoding                string
	symbolFrom, priceScale                 string
	filters                                []string
	ohlc                                   bool
	dateOrder, decimal, timeUnit, rowOrder *string
}

func addFileFlags(cmd *cobra.Command) *fileFlags {
	f, flags := &fileFlags{}, cmd.Flags()
	flags.StringVar(&f.columns, "columns", "", "`names` of a table's columns by position, in place of any header: time, date, symbol, price, bid, ask, size, open, high, low, year to nanosecond, or _ to skip one")
	f.dateOrder = choiceFlag(cmd, flags, "date-order", "auto", "order within a table's dates, such as 01/02/2024", "auto", "dmy", "mdy", "ymd")
	f.decimal = choiceFlag(cmd, flags, "decimal", "auto", "decimal mark of a table's numbers", "auto", "point", "comma")
	f.timeUnit = choiceFlag(cmd, flags, "time-unit", "auto", "what a table's times count, where they are bare numbers; days are a spreadsheet's, and hhmmss spells a time of day",
		"auto", "s", "ms", "us", "ns", "days", "hhmmss")
	f.rowOrder = choiceFlag(cmd, flags, "row-order", "auto", "which way a file runs", "auto", string(files.OldestFirst), string(files.NewestFirst))
	flags.StringVar(&f.date, "date", "", "`day` of a table that holds only times of day, or one day's prices, as 2024-03-01")
	flags.StringVar(&f.encoding, "encoding", "", "code `page` of files that are neither UTF-8 nor UTF-16, such as windows-1251, gbk or shift_jis")
	flags.StringArrayVar(&f.filters, "filter", nil, "keep a table's rows in which a column has one of some values, as `NAME=A,B`; may be repeated")
	flags.StringVar(&f.symbolFrom, "symbol-from", "", "`columns` of a table that are joined by : into the symbol, as symbol,expiry,strike")
	flags.StringVar(&f.priceScale, "price-scale", "", "`factor` for a table's prices, such as 0.0001")
	flags.BoolVar(&f.ohlc, "ohlc", false, "read each bar of a table as four ticks: open, nearer extreme, other extreme, close; rules with sample: {candles: 1d} read bars whole, and need no flag")
	return f
}

// tableFlags change what a table gives, and so must not be taken in silence for a topic.
var tableFlags = []string{"filter", "symbol-from", "price-scale", "ohlc"}

func (f *fileFlags) options() (o files.Options, err error) {
	if f.columns != "" {
		o.Columns, err = table.ParseColumns(f.columns)
		if err != nil {
			return o, usagef("--columns: %w", err)
		}
		if !o.Columns.HasTime() && f.date == "" {
			return o, usagef("--columns: no column is the time; if the rows are one day's prices, give it with --date")
		}
	}
	if _, err := time.Parse(time.DateOnly, f.date); err != nil && f.date != "" {
		return o, usagef("--date %s is not a day such as 2024-03-01", text.Excerpt(f.date))
	}
	if f.encoding != "" {
		o.Encoding = codePage(f.encoding)
		if o.Encoding == nil {
			return o, usagef("--encoding %s is not a known code page, such as windows-1251, gbk or shift_jis", text.Excerpt(f.encoding))
		}
	}
	for _, given := range f.filters {
		filter, err := table.ParseFilter(given)
		if err != nil {
			return o, usagef("--filter: %w", err)
		}
		o.Filters = append(o.Filters, filter)
	}
	for name := range strings.FieldsFuncSeq(f.symbolFrom, func(r rune) bool { return r == ',' }) {
		o.SymbolFrom = append(o.SymbolFrom, strings.TrimSpace(name))
	}
	if f.priceScale != "" {
		o.PriceScale, _ = scalar.ParseFloat([]byte(f.priceScale))
		if o.PriceScale <= 0 {
			return o, usagef("--price-scale %s is not a factor above 0, such as 0.0001", text.Excerpt(f.priceScale))
		}
	}
	if *f.dateOrder != "auto" {
		o.DateOrder = spelling.Order(*f.dateOrder)
	}
	if *f.rowOrder != "auto" {
		o.Order = files.RowOrder(*f.rowOrder)
	}
	o.Date, o.SerialDates, o.ClockTimes, o.OHLC = f.date, *f.timeUnit == "days", *f.timeUnit == "hhmmss", f.ohlc
	o.Decimal = map[string]spelling.Mark{"point": spelling.Point, "comma": spelling.Comma}[*f.decimal]
	o.Unit = map[string]scalar.Unit{"s": scalar.Seconds, "ms": scalar.Milliseconds, "us": scalar.Microseconds, "ns": scalar.Nanoseconds}[*f.timeUnit]
	return o, nil
}

// codePage knows the names that browsers, IANA and Windows use.
func codePage(name string) encoding.Encoding {
	name = strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5").Replace(strings.ToLower(name))
	if page, err := htmlindex.Get(name); err == nil {
		return page
	}
	page, _ := ianaindex.IANA.Encoding(name) // nil if unknown
	return page
}

// expandPaths matches wildcards that no shell has, as on Windows, and refuses a
// file that is named twice, whose ticks would all count twice.
func expandPaths(args []string) (paths []string, err error) {
	seen := map[string]bool{}
	for _, arg := range args {
		matches := []string{arg}
		if _, err := os.Lstat(arg); err != nil && !errors.Is(err, fs.ErrPermission) {
			if found, _ := filepath.Glob(arg); len(found) > 0 {
				matches = found
			}
		}
		for _, path := range matches {
			if seen[filepath.Clean(path)] {
				return nil, usagef("%s is named twice", path)
			}
			seen[filepath.Clean(path)] = true
		}
		paths = append(paths, matches...)
	}
	return paths, nil
}

package files

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"ctwatch/internal/clock"
	"ctwatch/internal/feed"
	"ctwatch/internal/feed/files/jsontable"
	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/tick"
)

// probeJSON decides whether JSON is read as a feed, just as a topic would be, or
// as a table: where the feed would give no ticks, or false ones.
func (f *file) probeJSON() error {
	records := f.firstRecords()
	d := f.newJSONDecoder()
	ticks := 0 // and records that would be, but for their price
	var sample []tick.Tick
	for rest := records; len(rest) > 0; {
		length, _ := d.Split(rest)
		decoded, err := d.Ticks()
		if reject, ok := errors.AsType[*tick.Reject](err); ok && reject.Cause == tick.BadPrice {
			ticks++
		}
		for _, t := range decoded {
			f.named = f.named || ticks < sampleTicks && t.Kind != tick.Heartbeat && !bytes.Equal(t.Symbol, d.symbol)
			t.Symbol = bytes.Clone(t.Symbol)
			sample = append(sample, t)
		}
		ticks, rest = ticks+len(decoded), rest[length:]
	}
	o := f.options.Options
	forTables := len(o.Filters)+len(o.SymbolFrom) > 0 || o.PriceScale != 0 || o.OHLC
	if f.options.Format.IsCanonical() && (d.SuggestedFeed() == "" || forTables) {
		f.shape = jsontable.Find(records)
	}
	hasBars := slices.ContainsFunc(sample, func(t tick.Tick) bool { return t.Form == tick.Bar })
	f.keepsZeros = slices.ContainsFunc(sample, func(t tick.Tick) bool { return t.Price < 0 || t.Price > 0 && !hasBars })
	quoted := hasBars && bytes.Contains(records, []byte(`"bid"`)) && bytes.Contains(records, []byte(`"ask"`))
	f.runningRange = f.options.Format.IsCanonical() && feed.HasRunningRange(sample, quoted)
	isFeed := ticks > 0 && (!d.MissesSymbol() || o.Symbol != "")
	switch {
	case f.shape == nil && forTables && (ticks > 0 || !f.in.Member):
		return errors.New("--filter, --symbol-from, --price-scale and --ohlc are for tables, and this JSON is read as a feed; a mapping in the settings file can do their work")
	case f.shape == nil:
		return nil
	case isFeed && !forTables:
		if differs, err := f.differsAsTable(records); !differs {
			f.shape = nil
			return cmp.Or(d.Misdated(), err)
		}
		f.options.Columns = nil
	}
	f.runningRange = false
	if f.shape.Zone != "" && o.Zone == nil {
		zone, err := clock.ParseZone(f.shape.Zone)
		if err != nil {
			return fmt.Errorf("the zone that the JSON names: %w; give --timezone", err)
		}
		f.options.Zone = zone
	}
	return f.probeTable(nil)
}

const sampleTicks = 200

// firstRecords leaves any error to the reading proper.
func (f *file) firstRecords() []byte {
	lines, done, err := f.openLines(false)
	if err != nil {
		return nil
	}
	defer done()
	for buf := make([]byte, sampleSize); ; {
		records, _, err := lines.Read(buf)
		if len(bytes.TrimSpace(records)) > 0 || err != nil && !errors.Is(err, source.ErrPaused) {
			return records
		}
	}
}

// differsAsTable reports whether canonical records have more to them than the
// canonical form reads: times of day, quotes among the trades, or several venues.
func (f *file) differsAsTable(records []byte) (bool, error) {
	text := f.shape.NewReader(source.NewLines(bytes.NewReader(records)))
	defer text.Close()
	sample, _ := io.ReadAll(io.LimitReader(text, sampleSize)) // what is cut short is a bad row
	o := f.options.Options
	o.Columns, o.Instruments = nil, nil
	layout, err := table.Detect(sample, f.symbol, o)
	if errors.Is(err, table.ErrTimes) {
		return false, err
	}
	if err != nil {
		return false, nil
	}
	_ = layout.Settle(true) // the feed has no doubts about spelling
	return layout.Finish() == nil && !layout.Plain(), nil
}

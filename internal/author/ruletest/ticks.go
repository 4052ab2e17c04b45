package ruletest

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
	"ctwatch/internal/yamlfile"
)

// defaultStart is a Wednesday when London and New York are both open.
var defaultStart = time.Date(2024, time.January, 3, 15, 0, 0, 0, time.UTC)

// ticks reads a test's ticks. The defaults make each one a point or a candle of
// the rule: a symbol that it selects, a time in its hours, a bar's interval, a
// volume's size.
func (r *reader) ticks(f map[string]*yaml.Node, rule *rules.Rule) []tick.Tick {
	by := &rule.Sample
	bar, volume := by.Step()
	interval := cmp.Or(bar, time.Second)
	usual := tick.Tick{Symbol: []byte(selected(rule.Symbols)), Time: defaultStart.UnixNano(), Size: cmp.Or(volume, 1)}
	if by.Hours.Hides(usual.Time) {
		usual.Time = by.Hours.Session(usual.Time).Next
	}
	after := func(t int64) int64 { return series.Add(t, int64(interval)) }
	if by.Method == series.Candles {
		usual.Time, _ = by.Bar(usual.Time)
	}
	if n := f["interval"]; n != nil {
		interval, _ = r.Duration(n, "interval")
	} else if by.Method == series.Candles {
		// A fixed interval would run into the night, and slip when the clocks change.
		after = by.NextBar
	}
	r.override(&usual, f["symbol"], f["start"], f["size"])
	items, ok := r.List(f["ticks"], "ticks")
	if ok && len(items) == 0 {
		r.Errorf(f["ticks"], "ticks is an empty list")
	}
	ticks := make([]tick.Tick, len(items))
	for i, item := range items {
		if i > 0 {
			if usual.Time = after(ticks[i-1].Time); usual.Time == series.Never {
				r.Errorf(item, "the ticks run past the year 2262")
				return nil
			}
		}
		ticks[i] = r.tick(item, usual)
	}
	return ticks
}

// tick reads a price, a candle as a list, or either as a mapping. What that leaves out stays as in t.
func (r *reader) tick(n *yaml.Node, t tick.Tick) tick.Tick {
	if kind := yamlfile.Resolve(n).Kind; kind != yaml.MappingNode && kind != yaml.SequenceNode {
		t.Price, _ = r.Number(n, "ticks")
		return t
	}
	before := r.Failures()
	f := r.tickFields(n)
	if f == nil {
		return t
	}
	if price := r.either(f, "price", "close"); price == nil {
		r.Errorf(n, `the tick has no "price"`)
	} else {
		t.Price, _ = r.Number(price, "price")
	}
	r.override(&t, f["symbol"], f["time"], r.either(f, "size", "volume"))
	switch open, high, low := f["open"], f["high"], f["low"]; {
	case cmp.Or(open, high, low) == nil:
	case open == nil || high == nil || low == nil:
		r.Errorf(n, `a candle needs "open", "high" and "low", all three`)
	default:
		t.Form = tick.Bar
		t.Open, _ = r.Number(open, "open")
		t.High, _ = r.Number(high, "high")
		t.Low, _ = r.Number(low, "low")
		if r.Failures() == before && (t.High < max(t.Open, t.Price) || t.Low > min(t.Open, t.Price)) {
			r.Errorf(n, "the high (%v) and the low (%v) of a candle must enclose its open (%v) and its close (%v)", t.High, t.Low, t.Open, t.Price)
		}
	}
	return t
}

// tickFields names the values of a mapping or a list. It returns nil for a list of the wrong length.
func (r *reader) tickFields(n *yaml.Node) map[string]*yaml.Node {
	inOrder := []string{"open", "high", "low", "close", "volume"}
	if yamlfile.Resolve(n).Kind == yaml.MappingNode {
		return r.Fields(r.Pairs(n, "a tick"), append([]string{"price", "symbol", "time", "size"}, inOrder...))
	}
	items, _ := r.List(n, "a candle")
	if len(items) != len(inOrder) && len(items) != len(inOrder)-1 {
		r.Errorf(n, "a candle is [open, high, low, close] or [open, high, low, close, volume]; this list has %d values", len(items))
		return nil
	}
	f := map[string]*yaml.Node{}
	for i, item := range items {
		f[inOrder[i]] = item
	}
	return f
}

// either returns the value of a field that has two names, or nil.
func (r *reader) either(f map[string]*yaml.Node, name, other string) *yaml.Node {
	if f[name] != nil && f[other] != nil {
		r.Errorf(f[other], "%q is another name for %q; give only one", other, name)
	}
	return cmp.Or(f[name], f[other])
}

// override sets the parts of t for which there is a node.
func (r *reader) override(t *tick.Tick, symbol, when, size *yaml.Node) {
	if symbol != nil {
		name, ok := r.Text(symbol, "symbol")
		t.Symbol = []byte(name)
		if ok && (name == "" || len(name) > tick.MaxSymbol) {
			r.Errorf(symbol, "a symbol has 1 to %d bytes, not %d", tick.MaxSymbol, len(name))
		}
	}
	if when != nil {
		t.Time = r.time(when)
	}
	if size != nil {
		t.Size, _ = r.Number(size, "size")
		if t.Size < 0 {
			r.Errorf(size, "size %v is negative", t.Size)
		}
	}
}

// selected makes up a symbol that the globs select, so that a test which
// expects no alert does not pass merely for its symbol.
func selected(globs rules.Selector) string {
	var names []string
	for _, glob := range globs {
		if !strings.HasPrefix(glob, "!") {
			names = append(names, strings.ReplaceAll(glob, "*", "TEST"))
		}
	}
	names = append(names, "TEST", "X")
	return names[max(slices.IndexFunc(names, globs.Selects), 0)]
}

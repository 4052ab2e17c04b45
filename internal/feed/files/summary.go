package files

import (
	"fmt"
	"slices"
	"strings"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// tally counts what the records of a block or of a file gave.
type tally struct {
	trades, bars    uint64
	ignored         uint64    // on purpose, as heartbeats are
	skipped         []skipped // by cause, in order of appearance
	guessedCodePage bool
}

type skipped struct {
	*tick.Reject // the first
	first        int64
	count        uint64
}

func (t *tally) skip(s skipped) {
	if i := slices.IndexFunc(t.skipped, func(old skipped) bool { return old.Cause == s.Cause }); i >= 0 {
		t.skipped[i].count += s.count
	} else {
		t.skipped = append(t.skipped, s)
	}
}

func (t *tally) merge(later *tally) {
	t.trades, t.bars, t.ignored = t.trades+later.trades, t.bars+later.bars, t.ignored+later.ignored
	t.guessedCodePage = t.guessedCodePage || later.guessedCodePage
	for _, s := range later.skipped {
		t.skip(s)
	}
}

// Ticks counts the ticks that have been read.
func (r *Reader) Ticks() (n uint64) {
	for _, f := range r.files {
		n += f.trades
	}
	return n
}

// Summary says, in lines, how each file was read and what was skipped. Of many
// files it describes the first few, and any that differ or have faults.
func (r *Reader) Summary() (lines []string) {
	const described = 5
	unlisted, seen := 0, map[string]bool{}
	for i, f := range r.files {
		if !f.started || f.trades == 0 && f.skipped == nil && len(r.files) == 1 {
			continue
		}
		columns, faults := "", f.faults()
		if f.layout != nil {
			columns = f.layout.Columns()
		}
		if len(f.suffix) > 0 {
			columns = strings.TrimPrefix(columns+", symbols end in "+string(f.suffix), ", ")
		}
		like := strings.ReplaceAll(columns, "every row is "+f.symbol, "")
		if i >= described && seen[like] && faults == nil && f.unread == nil {
			unlisted++
			continue
		}
		seen[like] = true
		if lines = append(lines, f.in.Name+": "+f.describe()); columns != "" {
			lines = append(lines, "  "+columns)
		}
		for _, fault := range faults {
			lines = append(lines, "  "+fault)
		}
	}
	if unlisted > 0 {
		lines = append(lines, fmt.Sprintf("and %s read in the same way", text.Count(unlisted, "more file")))
	}
	if r.files[0].options.OHLC && r.Ticks() > 0 {
		lines = append(lines, "--ohlc has taken each bar apart; to find shapes on highs and lows, leave it out and give the rule sample: {candles: 1d}")
	}
	if r.dropped > 0 {
		lines = append(lines, text.Count(r.dropped, "file")+" left out by --filter")
	}
	if r.overlaps.symbols > 0 {
		lines = append(lines, fmt.Sprintf("several files have %s at the same times, such as %s; if they are different instruments, read the files one at a time, or from folders such as venue=NAME",
			text.Count(r.overlaps.symbols, "symbol"), r.overlaps.example))
	}
	return append(lines, r.prints.Notes()...)
}

func (f *file) describe() string {
	if f.unread != nil {
		return "left out: " + f.unread.Error()
	}
	var rows uint64
	for _, s := range f.skipped {
		rows += s.count
	}
	counts := text.Count(f.trades, "tick") + ", " + text.Count(rows, "row") + " skipped"
	if f.bars > 0 && f.layout == nil {
		counts += ", " + text.Count(f.bars, "bar") + " read whole"
	}
	if f.ignored > 0 {
		counts += ", " + text.Count(f.ignored, "other record") + " ignored"
	}
	form := slices.Clone(f.in.Layers)
	switch {
	case f.json == jsonLines:
		form = append(form, "JSON lines")
	case f.json == jsonDocument:
		form = append(form, "JSON")
	case f.layout != nil && !f.in.Records && !f.in.IsSheet():
		form = append(form, f.layout.Format)
	}
	if f.reversed {
		form = append(form, "newest first, so read from its end")
	}
	if len(form) == 0 { // it failed before its form was known
		return counts
	}
	return counts + " (" + strings.Join(form, ", ") + ")"
}

func (f *file) faults() (lines []string) {
	for _, s := range f.skipped {
		lines = append(lines, fmt.Sprintf("skipped %s for %s, first at %s %d: %s", text.Count(s.count, "row"), s.Cause, f.unit(), s.first, s.Detail))
	}
	if f.backward > 0 {
		lines = append(lines, fmt.Sprintf("time steps back at %s, first at %s %d; the rows keep their order",
			text.Count(f.backward, "tick"), f.unit(), f.firstBackward))
	}
	switch closes := f.trades - f.bars; {
	case f.options.OHLC:
	case f.runningRange:
		lines = append(lines, feed.RunningRangeNote)
	case closes > 0 && (f.bars > 0 || f.layout != nil && f.layout.HasBars()):
		lines = append(lines, fmt.Sprintf("only the close is read for %s, whose open, high or low is missing, bad or far from it", text.Count(closes, "tick")))
	}
	lines = append(lines, f.notes...)
	if f.audit != nil {
		lines = append(lines, f.audit.Notes()...)
	}
	if f.caveat != "" {
		lines = append(lines, f.caveat)
	}
	if f.guessedCodePage {
		lines = append(lines, "symbols that are not UTF-8 were read as windows-1252; --encoding names another code page")
	}
	return lines
}

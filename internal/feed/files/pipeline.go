package files

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/tick"
)

// decoder reads the records of a table or of JSON lines.
type decoder interface {
	// Split takes the first record of text, and returns its length in bytes and lines.
	Split(text []byte) (length, lines int)
	Blank() bool
	// Ticks decodes the record. A *tick.Reject skips it; other errors are final.
	Ticks() ([]tick.Tick, error)
}

// block is a chunk of text and what it decodes to. Blocks go round, so nothing
// is allocated once each has been used.
type block struct {
	tick.Batch
	tally
	details []table.Detail // for an audit, one for each tick
	text    []byte
	line    int64  // the first of text
	symbols []byte // what the ticks point into
	decoder decoder
	err     error         // what ends the file after these ticks
	ready   chan struct{} // has a value once the block is decoded
}

// start begins to decode the file. Its blocks appear in f.full, in order.
func (f *file) start() error {
	lines, done, err := f.openLines(true)
	if err != nil {
		return err
	}
	if f.layout != nil {
		lines.Whole, f.audit, f.zone, f.notes = table.WholeRows, f.layout.NewAudit(), f.layout.LocalZone, f.layout.Notes
	}
	f.full, f.free = make(chan *block, f.depth), make(chan *block, f.depth)
	for range f.depth {
		f.free <- &block{ready: make(chan struct{}, 1)}
	}
	f.running.Go(func() {
		defer done()
		f.cut(lines)
	})
	return nil
}

// openLines returns the text from its start, a record or a row to a line, and
// the function that closes it.
func (f *file) openLines(last bool) (*source.Lines, func(), error) {
	text, err := f.in.Open(last)
	if err != nil {
		return nil, nil, err
	}
	linesOf := func(r io.Reader) *source.Lines {
		lines := source.NewLines(r)
		lines.Eager = last && f.in.IsPipe()
		return lines
	}
	lines := linesOf(text)
	if f.json == jsonDocument {
		lines = linesOf(&recordLines{r: text})
	}
	if f.shape == nil {
		return lines, func() { text.Close() }, nil
	}
	rows := f.shape.NewReader(lines)
	return linesOf(rows), func() { rows.Close(); text.Close() }, nil
}

// cut fills free blocks with text until the file or the reading ends.
func (f *file) cut(lines *source.Lines) {
	var only decoder
	if f.layout != nil && f.layout.Sequential() {
		only = f.newDecoder()
	}
	for {
		var b *block
		select {
		case b = <-f.free:
		case <-f.ctx.Done():
			return
		}
		if b.text == nil {
			b.text, b.decoder = make([]byte, f.chunkSize), only
		}
		var err error
		b.text, b.line, err = lines.Read(b.text)
		b.err = err
		f.full <- b
		if only != nil || err != nil {
			f.decode(b)
		} else {
			f.running.Go(func() { f.decode(b) })
		}
		if err != nil {
			return
		}
	}
}

func (f *file) newDecoder() decoder {
	if f.layout != nil {
		return f.layout.NewDecoder()
	}
	return f.newJSONDecoder()
}

func (f *file) decode(b *block) {
	defer func() { b.ready <- struct{}{} }()
	b.Ticks, b.At, b.symbols, b.details, b.tally = b.Ticks[:0], b.At[:0], b.symbols[:0], b.details[:0], tally{}
	if b.decoder == nil && len(b.text) > 0 {
		b.decoder = f.newDecoder()
	}
	first, headerLines := int64(1), int64(0)
	if f.layout != nil {
		first = f.layout.FirstLine
	}
	if f.hasRecords() {
		headerLines = 1
	}
	for text, line := b.text, b.line; len(text) > 0; {
		length, lines := b.decoder.Split(text)
		if line >= first && !b.decoder.Blank() {
			ticks, err := b.decoder.Ticks()
			if len(f.suffix) > 0 && slices.ContainsFunc(ticks, f.isTooLong) {
				ticks, err = nil, tick.Rejectf(tick.BadSymbol, "with %s from its folder, the symbol is longer than the limit of %d bytes", f.suffix, tick.MaxSymbol)
			}
			b.add(ticks, f, line-headerLines)
			if f.audit != nil && len(ticks) > 0 {
				b.details = append(b.details, b.decoder.(*table.Decoder).Details()...)
			}
			if err != nil && !f.passOver(b, err, line-headerLines) {
				return
			}
			if len(ticks) == 0 && err == nil {
				b.ignored++
			}
		}
		text, line = text[length:], line+int64(lines)
	}
	if d, ok := b.decoder.(*table.Decoder); ok {
		b.guessedCodePage = d.GuessedCodePage()
	}
}

func (f *file) isTooLong(t tick.Tick) bool { return len(t.Symbol)+len(f.suffix) > tick.MaxSymbol }

// add copies the symbols side by side: the consumer, on another core, then
// need not fetch the text as well.
func (b *block) add(ticks []tick.Tick, from *file, offset int64) {
	for i := range ticks {
		t := &ticks[i]
		start := len(b.symbols)
		if cap(t.Symbol) >= 8 && len(t.Symbol) <= 8 { // one move in place of a call
			b.symbols = le.AppendUint64(b.symbols, le.Uint64(t.Symbol[:8]))[:start+len(t.Symbol)]
		} else {
			b.symbols = append(b.symbols, t.Symbol...)
		}
		if t.Kind == tick.Trade {
			b.trades++
		}
		if len(from.suffix) > 0 {
			b.symbols = append(b.symbols, from.suffix...)
		}
		// Set field by field, neither is built on the stack and then copied.
		b.Ticks, b.At = append(b.Ticks, tick.Tick{}), append(b.At, tick.Position{})
		own, at := &b.Ticks[len(b.Ticks)-1], &b.At[len(b.At)-1]
		own.Symbol, own.Time, own.Price, own.Size, own.ID, own.Kind = b.symbols[start:], t.Time, t.Price, t.Size, t.ID, t.Kind
		if t.Form != tick.Single && !from.runningRange {
			own.Form, own.Open, own.High, own.Low = t.Form, t.Open, t.High, t.Low
		}
		if own.Form == tick.Bar {
			b.bars++
		}
		at.Source, at.Offset, at.Index = &from.source, offset, i
	}
}

// passOver counts a bad record, and reports whether decoding can go on.
func (f *file) passOver(b *block, err error, offset int64) bool {
	reject, ok := errors.AsType[*tick.Reject](err)
	if ok && !f.options.Strict {
		b.skip(skipped{reject, offset, 1})
		return true
	}
	if errors.Is(err, io.EOF) { // which must not pass for the end of the file
		err = errors.New(err.Error())
	}
	b.err = fmt.Errorf("%s %d: %w", f.unit(), offset, err)
	return false
}

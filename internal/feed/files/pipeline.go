package files

import (
	"cmp"
	"errors"
	"fmt"
	"io"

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
	text            []byte
	line            int64  // the first of text
	symbols         []byte // what the ticks point into
	decoder         decoder
	guessedCodePage bool
	err             error         // what ends the file after these ticks
	ready           chan struct{} // has a value once the block is decoded
}

// start begins to decode the file. Its blocks appear in f.full, in order.
func (f *file) start() error {
	text, err := f.in.Open(true)
	if err != nil {
		return err
	}
	lines := source.NewLines(text)
	if f.json == jsonDocument {
		lines = source.NewLines(&recordLines{r: text})
	}
	if lines.Eager = f.in.IsPipe(); f.layout != nil {
		lines.Whole = table.WholeRows
	}
	f.full, f.free = make(chan *block, f.depth), make(chan *block, f.depth)
	for range f.depth {
		f.free <- &block{ready: make(chan struct{}, 1)}
	}
	f.running.Go(func() {
		defer text.Close()
		f.cut(lines)
	})
	return nil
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
		if f.full <- b; only != nil || err != nil {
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
	return &jsonDecoder{Decoder: f.options.Format.NewDecoder(), ctx: f.ctx, symbol: []byte(cmp.Or(f.options.Symbol, f.in.Stem()))}
}

func (f *file) decode(b *block) {
	defer func() { b.ready <- struct{}{} }()
	b.Ticks, b.At, b.symbols, b.tally = b.Ticks[:0], b.At[:0], b.symbols[:0], tally{}
	if b.decoder == nil && len(b.text) > 0 {
		b.decoder = f.newDecoder()
	}
	first, headerLines := int64(1), int64(0)
	if f.layout != nil {
		first = f.layout.FirstLine
	}
	if f.in.Records {
		headerLines = 1
	}
	for text, line := b.text, b.line; len(text) > 0; {
		length, lines := b.decoder.Split(text)
		if line >= first && !b.decoder.Blank() {
			ticks, err := b.decoder.Ticks()
			b.add(ticks, &f.source, line-headerLines)
			if err != nil && !f.skip(b, err, line-headerLines) {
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

// add copies the symbols side by side: the consumer, on another core, then
// need not fetch the text as well.
func (b *block) add(ticks []tick.Tick, from *tick.Source, offset int64) {
	for i := range ticks {
		t := &ticks[i]
		start := len(b.symbols)
		b.symbols = append(b.symbols, t.Symbol...)
		b.Ticks = append(b.Ticks, tick.Tick{Symbol: b.symbols[start:], Time: t.Time, Price: t.Price, Size: t.Size, ID: t.ID, Kind: t.Kind})
		b.At = append(b.At, tick.Position{Source: from, Offset: offset, Index: i})
	}
}

// skip counts a bad record, and reports whether decoding can go on.
func (f *file) skip(b *block, err error, offset int64) bool {
	reject, ok := errors.AsType[*tick.Reject](err)
	if ok && !f.options.Strict {
		b.count(reject, offset)
		return true
	}
	if errors.Is(err, io.EOF) { // which must not pass for the end of the file
		err = errors.New(err.Error())
	}
	b.err = fmt.Errorf("%s %d: %w", f.unit(), offset, err)
	return false
}

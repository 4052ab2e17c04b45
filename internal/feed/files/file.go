package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/feed"
	"ctwatch/internal/feed/files/jsontable"
	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/tick"
)

// file is the reading of one input.
type file struct {
	// These do not change once decoding has started.
	ctx context.Context
	in  *source.Input
	origin
	options          Options
	source           tick.Source
	running          *sync.WaitGroup
	chunkSize, depth int
	json             jsonForm
	named            bool             // the JSON's records name their symbols
	shape            *jsontable.Shape // of JSON that is read as a table
	layout           *table.Layout    // nil for JSON that is read as a feed
	runningRange     bool             // the highs and lows are those of the day so far, so no row is a bar
	keepsZeros       bool             // a JSON record of zeros is a price, and no day without trading
	full, free       chan *block

	// The rest belongs to the consumer.
	started  bool
	current  *block
	end      error // what follows the ticks at hand
	held     held
	reversed bool
	assumed  bool // the order was taken on little evidence
	last     int64
	steps    steps // from each tick to the next, as they are handed over
	timeline timeline
	overlaps *overlaps      // nil for the only file
	zone     *time.Location // of times that name none, if its clocks may go back
	audit    *table.Audit
	prints   *feed.Prints // shared by all files

	tally
	backward      uint64 // ticks older than their symbol's last
	firstBackward int64  // where the first of them stood
	notes         []string
	unread        error  // why the file was left out
	diagnosis     string // of JSON that gives no tick
	caveat        string // on JSON that does
	warned        bool
}

// next returns the file's next ticks, oldest first.
func (f *file) next(ctx context.Context) (batch *tick.Batch, err error) {
	if !f.started {
		f.started = true
		err = f.begin(ctx)
	}
	if err == nil {
		if batch, err = f.held.next(f.reversed, &f.source); batch == nil && err == nil {
			batch, err = f.receive(ctx, nil)
		}
	}
	if errors.Is(err, io.EOF) {
		if err = f.finish(); err == nil {
			return nil, io.EOF
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.in.Name, err)
	}
	if f.layout == nil && f.options.Format.FollowsConditions() || f.layout != nil && f.layout.FollowsConditions() {
		f.trades += f.prints.Settle(batch.Ticks)
	}
	f.follow(batch)
	return batch, nil
}

func (f *file) begin(ctx context.Context) error {
	err := f.probe()
	// An empty day among many is no failure, nor is a note in an archive.
	if errors.Is(err, table.ErrNoRows) || f.in.Member && (errors.Is(err, table.ErrNoTable) || errors.Is(err, source.ErrFormat)) {
		f.unread = err
		return io.EOF
	}
	if err == nil && f.layout != nil {
		err = f.layout.Finish()
	}
	if err == nil {
		err = f.start()
	}
	if err == nil {
		err = f.findOrder(ctx)
	}
	return err
}

// receive returns the next ticks in the order of the file. They are valid until
// the next call. If giveUp fires first, it returns neither ticks nor an error.
func (f *file) receive(ctx context.Context, giveUp <-chan time.Time) (*tick.Batch, error) {
	for f.end == nil {
		if f.current != nil {
			f.free <- f.current
			f.current = nil
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		select {
		case f.current = <-f.full:
		case <-giveUp:
			return nil, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-f.ctx.Done():
			return nil, f.ctx.Err()
		}
		b := f.current
		<-b.ready
		f.account(b)
		if len(b.Ticks) > 0 {
			return &b.Batch, nil
		}
	}
	if errors.Is(f.end, io.EOF) {
		f.full, f.free, f.current = nil, nil, nil // other files may need the memory
	}
	return nil, f.end
}

func (f *file) account(b *block) {
	if d, ok := b.decoder.(*jsonDecoder); ok && f.trades == 0 && len(b.text) > 0 {
		f.judgeStart(b, d)
	}
	if f.audit != nil {
		if passed, err := f.audit.Check(b.Ticks, b.details); err != nil {
			b.Ticks, b.err = nil, fmt.Errorf("%s %d: %w", f.unit(), b.At[passed].Offset, err)
		}
	}
	if d, ok := b.decoder.(*jsonDecoder); ok && d.SawRepeatedHour() {
		f.zone = f.options.Zone
	}
	if b.Ticks == nil { // withheld, for an error
		b.trades, b.bars = 0, 0
	}
	f.end = b.err
	f.merge(&b.tally)
}

// judgeStart looks at JSON that has given no tick before this block.
func (f *file) judgeStart(b *block, d *jsonDecoder) {
	if b.trades > 0 {
		// Ticks of several symbols must not run together under the file's name.
		f.caveat = d.Caveat()
		if f.options.Symbol == "" && d.MissesSymbol() {
			b.Ticks, b.err = nil, errors.New(f.caveat+", or --symbol can name all the ticks")
		} else if err := d.Misdated(); err != nil {
			b.Ticks, b.err = nil, err
		}
		return
	}
	// The end of a short file comes soon enough to tell.
	long := f.in.IsPipe() || f.diagnosis != ""
	diagnosis, sure := d.Diagnosis()
	f.diagnosis = cmp.Or(f.diagnosis, diagnosis)
	if sure && long && !f.warned {
		f.warned, f.diagnosis = true, diagnosis
		f.options.Log.Warn().Str("file", f.in.Name).Msg(diagnosis)
	}
}

// follow counts the steps in time, and mends local times in the hour that
// occurs twice.
func (f *file) follow(batch *tick.Batch) {
	last, s := f.last, f.steps
	if !s.begun {
		last, s.begun = batch.Ticks[0].Time, true
	}
	for i := range batch.Ticks {
		t := &batch.Ticks[i]
		if t.Time < last && f.zone != nil {
			t.Time = clock.Unfold(t.Time, last, f.zone)
		}
		if own := f.timeline.of(t); own != nil {
			if t.Time <= own.latest {
				f.notLater(t, own, &batch.At[i])
			}
			if t.Time != own.latest {
				own.prior, own.latest = own.latest, t.Time
			}
		}
		s.add(last, t.Time)
		last = t.Time
	}
	f.last, f.steps = last, s
}

// notLater looks at a tick whose time has not moved on from its symbol's last.
func (f *file) notLater(t *tick.Tick, own *symbolTimes, at *tick.Position) {
	switch {
	case t.Time < own.latest:
		f.backward, f.firstBackward = f.backward+1, cmp.Or(f.firstBackward, at.Offset)
	case f.zone != nil && own.latest-own.prior == int64(time.Hour) && at.Index == 0:
		// Hourly bars show the repeated hour as the same time twice.
		shift, _ := clock.Repeat(t.Time, f.zone)
		t.Time += int64(shift)
	}
}

// finish judges a file that has been read to its end.
func (f *file) finish() error {
	if f.overlaps != nil {
		f.overlaps.add(f.in.Name, &f.timeline)
	}
	if f.layout == nil && !f.named && f.options.Symbol == "" && len(f.timeline.names) > 1 && slices.Contains(f.timeline.names, f.symbol+string(f.suffix)) {
		f.notes = append(f.notes, fmt.Sprintf("some records name a symbol; those that do not are read as %s, or as --symbol says", f.symbol))
	}
	f.timeline = timeline{}
	switch {
	case f.trades == 0 && f.skipped != nil && !f.in.Member:
		return f.whyNoTicks()
	case f.assumed && f.steps.falling() && f.steps.down > 2:
		return errors.New("its start did not show that it runs newest first, so it was read the wrong way round; give --row-order newest-first")
	}
	return nil
}

func (f *file) whyNoTicks() error {
	switch {
	case f.unread != nil:
		return fmt.Errorf("no ticks: %w", f.unread)
	case f.layout != nil && f.layout.Filters() && f.skipped == nil:
		return fmt.Errorf("no ticks: no row is kept (%s); --filter says which are", f.layout.Columns())
	case f.diagnosis != "":
		return errors.New(f.diagnosis)
	case f.layout != nil && f.skipped != nil:
		return fmt.Errorf("no ticks: every row was skipped, as was line %d: %s; if the columns are wrong (%s), name them with --columns",
			f.skipped[0].first, f.skipped[0].Detail, f.layout.Columns())
	}
	return errors.New(strings.Join(append([]string{"no ticks"}, f.prints.Notes()...), ": "))
}

// unit names what a position in the file counts.
func (f *file) unit() string {
	if f.hasRecords() || f.in.IsSheet() || f.json == jsonDocument {
		return "row"
	}
	return "line"
}

// hasRecords reports whether the text is a table that was made here, below a header of one line.
func (f *file) hasRecords() bool { return f.in.Records || f.shape != nil }

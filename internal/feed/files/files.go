// Package files reads ticks from files as desks have them: tables, JSON, Parquet
// and workbooks, in folders or not, compressed or not, oldest or newest first.
//
// Each file is first probed for its format. Then it is cut into chunks that are
// decoded in parallel and handed over in order, through a fixed number of
// buffers. Ticks keep the order of their file, or its reverse; several files
// are merged by time.
package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"

	"github.com/rs/zerolog"
	"golang.org/x/text/encoding"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/files/source"
	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/tick"
)

// Options says how files are read. The zero value finds everything out.
type Options struct {
	table.Options
	Format   *feed.Format      // of JSON; nil is canonical
	Encoding encoding.Encoding // of text without a byte-order mark
	Order    RowOrder
	Strict   bool      // fail at the first bad row
	Stdin    io.Reader // what the path "-" names
	Log      zerolog.Logger
}

// Reader gives the ticks of some files. It is a tick.Reader.
type Reader struct {
	set      *source.Set
	files    []*file
	merged   merger
	err      error
	dropped  int // files whose folder fails a filter
	overlaps overlaps
	prints   feed.Prints
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Open checks that the files exist. They are read from the first call of Next
// on, for as long as ctx lasts.
func Open(ctx context.Context, paths []string, o Options) (_ *Reader, err error) {
	if o.Format == nil {
		o.Format, err = feed.Compile(feed.Options{Location: o.Zone})
		if err != nil {
			return nil, err
		}
	}
	r := &Reader{}
	ctx, r.stop = context.WithCancel(ctx)
	r.set, err = source.List(ctx, paths, source.Options{Stdin: o.Stdin, Encoding: o.Encoding, Columns: o.Unpacks})
	if err != nil {
		r.stop()
		return nil, err
	}
	o.Instruments = &table.Instruments{}
	for _, in := range r.set.Inputs {
		f := &file{ctx: ctx, in: in, origin: originOf(in), options: o, source: tick.Source{File: in.Name}, running: &r.running, prints: &r.prints}
		filters, passes := f.applyFilters(o.Filters)
		if !passes {
			r.dropped++
			continue
		}
		f.options.Filters, f.options.Keys, f.options.Date = filters, f.keys, cmp.Or(o.Date, f.date)
		f.chunkSize, f.depth = buffersFor(len(r.set.Inputs))
		if len(r.set.Inputs) > 1 {
			f.overlaps = &r.overlaps
		}
		r.merged.heads.Push(&head{file: f, rank: len(r.files)})
		r.files = append(r.files, f)
	}
	if r.files == nil {
		return nil, errors.Join(errors.New("no file's folder passes --filter"), r.Close())
	}
	nameFiles(r.files, &o)
	return r, nil
}

// buffersFor shares a fixed amount of memory among the files. A chunk should
// fit a core's cache, and enough must be under way to keep every core busy
// while the consumer works.
func buffersFor(files int) (size, depth int) {
	const memory, smallest, largest = 16 << 20, 4 << 10, 128 << 10
	depth = min(4*runtime.GOMAXPROCS(0), 32)
	depth = max(2, min(depth, memory/largest/max(files, 1)))
	return max(smallest, min(largest, memory/depth/max(files, 1))), depth
}

// Next implements tick.Reader. Files without a single tick are an error.
func (r *Reader) Next(ctx context.Context) (batch *tick.Batch, err error) {
	if r.err == nil {
		batch, r.err = r.merged.next(ctx)
		if errors.Is(r.err, io.EOF) && r.Ticks() == 0 {
			r.err = r.noTicks()
		}
	}
	return batch, r.err
}

func (r *Reader) noTicks() error {
	err := fmt.Errorf("%s: %w", r.files[0].in.Name, r.files[0].whyNoTicks())
	if len(r.files) == 1 {
		return err
	}
	return fmt.Errorf("none of the %d files holds a tick; %w", len(r.files), err)
}

// Paths lists the files that are read, those in folders included.
func (r *Reader) Paths() []string { return r.set.Paths }

// Progress returns the bytes read so far, and those in all or else 0. It may be
// called from any goroutine.
func (r *Reader) Progress() (done, total int64) { return r.set.Progress() }

// Close stops the reading and removes any temporary files.
func (r *Reader) Close() (err error) {
	r.stop()
	r.running.Wait()
	for _, f := range r.files {
		err = errors.Join(err, f.held.close())
	}
	return errors.Join(err, r.set.Close())
}

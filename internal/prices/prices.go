// Package prices reads one symbol's prices or candles back from its partition, for charts.
//
// The topic is the only record. So matching pays nothing for charts, and every
// instance gives the same path, before a restart or after. A period that is too
// large to read is sampled instead, evenly in time; see search.go.
package prices

import (
	"context"
	"errors"
	"math"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"ctwatch/internal/intake"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// The cost of reading is counted in bytes of records, after decompression.
const (
	// MinBytes and MaxBytes bound what one request may ask to read.
	MinBytes, MaxBytes = readBytes, 32 << 20
	// A sampled line still looks like its prices, but a candle needs all its ticks.
	// So a request for candles may read twice as much, for candlePatience times as long.
	MaxCandleBytes, candlePatience = 2 * MaxBytes, 4
	// All requests share these. One that finds less than it asks for gets a
	// thinner path, so a crowd of dashboards costs no more than a few.
	bytesPerSecond, burstBytes = 16 << 20, 128 << 20

	maxReading = 2 // requests at once
	// Sampling is how long a request goes on starting new reads.
	Sampling = 600 * time.Millisecond
	// Columns is the resolution of a path, which has up to four points in each.
	Columns = 500
)

// NoEnd as a Request's To reads up to the end of the partition.
const NoEnd = math.MaxInt64

// ErrBusy says that other requests have taken all that may be read for now.
var ErrBusy = errors.New("too many charts are being read; try again in a moment")

// Request names a symbol's ticks in a period. Times are those of the ticks, never
// of their records, which differ by years in a topic that was filled from a file.
type Request struct {
	Source   tick.Source
	Symbol   string
	From, To int64 // both included
	// Near is an offset in or near the period, such as an alert's. Past the
	// partition's end it stands for the end.
	Near     int64
	After    int64 // no lower offset is read
	MaxBytes int
	// Candles, if it is a sampling on candles, asks for those in place of points.
	// The period then grows to whole candles, and by Lead more of them before it
	// and Trail after it.
	Candles     series.Sampling
	Lead, Trail int
}

// Path is what was read.
type Path struct {
	Points  []series.Point
	Candles []Candle
	// Short says that reading ended before the period and its margins were read.
	Short bool
	Cut   bool // candles after the first MaxCandles were left out
	// Complete says that every record of the period was read. Otherwise highs and
	// lows may be missing, and Coverage is the share of the period that was.
	Complete bool
	Coverage float64
	// Gone says that the partition has lost its records before Begins, which is
	// later than the period's start.
	Gone   bool
	Begins int64
	// Open says that the period reaches beyond the partition's end, which is End.
	Open  bool
	End   int64
	Bytes int
}

// Reader reads paths. It is safe for concurrent use.
type Reader struct {
	client   *stream.Client
	intake   *intake.Intake
	screen   screen.Options
	sampling time.Duration
	turns    *semaphore.Weighted
	bytes    *rate.Limiter
}

// NewReader takes the live run's options, so that a chart leaves out the ticks
// that the rules did not see. It neither logs nor counts bad records.
func NewReader(client *stream.Client, options intake.Options, drop screen.Options) *Reader {
	options.Log, options.OnReject, options.Patience = intake.Options{}.Log, nil, time.Second
	return &Reader{
		client: client, intake: intake.New(options), screen: drop, sampling: Sampling,
		turns: semaphore.NewWeighted(maxReading), bytes: rate.NewLimiter(bytesPerSecond, burstBytes),
	}
}

// Read fails only if it can read nothing. After a later failure the path is incomplete.
func (r *Reader) Read(ctx context.Context, request Request) (*Path, error) {
	if r.turns.Acquire(ctx, 1) != nil {
		return nil, ErrBusy
	}
	defer r.turns.Release(1)
	request.MaxBytes = min(request.MaxBytes, int(r.bytes.Tokens()))
	if request.MaxBytes < MinBytes {
		return nil, ErrBusy
	}
	deadline := time.Now().Add(r.sampling)
	if request.onCandles() {
		request.align()
		deadline = time.Now().Add(candlePatience * r.sampling)
	}
	held, err := r.client.Offsets(ctx, request.Source)
	if err != nil {
		return nil, err
	}
	s := newSearch(r, request, held)
	for more := true; more && err == nil; more = more && time.Now().Before(deadline) {
		spent := s.bytes
		more, err = s.round(ctx)
		r.bytes.ReserveN(time.Now(), min(s.bytes-spent, burstBytes))
	}
	if err != nil && len(s.samples) == 0 {
		return nil, err
	}
	return s.path(), nil
}

// Package intake is the one step from a Kafka record to its ticks. A live run and
// a replay of the topic both take it, so they agree on which records count.
//
// A record that is no tick is skipped, counted by cause and logged with its
// position, at a limited rate. It never stops a partition.
package intake

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"ctwatch/internal/feed"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// DefaultMaxFuture is far above the skew between any two working clocks.
const DefaultMaxFuture = time.Hour

// Each cause is logged so many times at once, and then once in each interval.
const (
	logBurst    = 5
	logInterval = 10 * time.Second
)

// Record is a Kafka record. It has the fields of stream.Record, so that the hot
// loop converts a pointer and copies nothing.
type Record struct {
	Offset     int64
	Logged     int64 // the record's timestamp in nanoseconds; 0 or less if it has none
	Key, Value []byte
	Headers    stream.Headers
}

// Rejection is a record that was skipped, in whole or in part. Its bytes are
// valid only during the call that it is passed to.
type Rejection struct {
	Source *tick.Source
	Record Record
	Reject *tick.Reject
}

// Options configures an Intake.
type Options struct {
	Format *feed.Format
	Log    zerolog.Logger
	// MaxFuture is how far a tick may be dated beyond its record's timestamp.
	// Zero lets any time pass.
	MaxFuture time.Duration
	// Patience is how long a record waits for the schema registry before Ticks
	// fails. Zero waits for good.
	Patience time.Duration
	// StopIfMisdated makes Ticks fail, rather than warn, if a partition's first
	// time is hardly the epoch that it was read as.
	StopIfMisdated bool
	// OnReject, if set, is told of each rejection, on the partition's goroutine.
	// Its error is returned to the partition's caller.
	OnReject func(context.Context, Rejection) error
}

// Counts says how many records were not read in full.
type Counts struct {
	Ignored  uint64                // held no tick, as a book update does
	Rejected map[tick.Cause]uint64 // has every cause, if only with 0
}

// Intake holds what the partitions share. It is safe for concurrent use.
type Intake struct {
	options Options
	causes  map[tick.Cause]*causeCount
	ignored atomic.Uint64
	ticked  atomic.Bool // some partition has given a tick

	mu        sync.Mutex
	diagnosis string
	warned    bool
	caveats   int    // logged so far
	caveat    string // the last of them
	outages   map[*Partition]error
}

type causeCount struct {
	count, unlogged atomic.Uint64
	limiter         *rate.Limiter
}

// New returns an Intake with all counts at zero.
func New(o Options) *Intake {
	in := &Intake{options: o, causes: map[tick.Cause]*causeCount{}, outages: map[*Partition]error{}}
	for _, cause := range tick.Causes {
		in.causes[cause] = &causeCount{limiter: rate.NewLimiter(rate.Every(logInterval), logBurst)}
	}
	return in
}

// Counts returns the totals over all partitions.
func (in *Intake) Counts() Counts {
	c := Counts{Ignored: in.ignored.Load(), Rejected: make(map[tick.Cause]uint64, len(in.causes))}
	for cause, t := range in.causes {
		c.Rejected[cause] = t.count.Load()
	}
	return c
}

// Diagnosis explains why no record has given a tick. It is empty before the first
// record and from the first tick on.
func (in *Intake) Diagnosis() string {
	if in.ticked.Load() {
		return ""
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.diagnosis
}

// Paused returns the reason if a partition is waiting for the schema registry.
func (in *Intake) Paused() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	for p, err := range in.outages {
		return fmt.Errorf("%s is paused: %w", p.source, err)
	}
	return nil
}

func (in *Intake) setOutage(p *Partition, err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.outages[p] = err
	if err == nil {
		delete(in.outages, p)
	}
}

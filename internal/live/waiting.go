package live

import (
	"context"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/tick"
)

const (
	// Listing visits every symbol, on the goroutine that matches. So it goes in
	// steps between batches, and a list is used again for a second, or for
	// listingRest times as long as it took.
	listingStep = 500 * time.Microsecond
	listingLife = time.Second
	listingRest = 100
)

// Waiting is the matches of one partition that wait for a breakout.
type Waiting struct {
	Source  tick.Source
	Next    int64 // the offset that the partition had reached
	Matches []engine.Waiting
}

// listing is a request that the partition's reader answers.
type listing struct {
	Waiting
	visited int // symbols
	took    time.Duration
	expires time.Time
	done    chan struct{} // closed once the others are set
}

func (l *listing) isDone() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}

// Waiting lists what waits in this instance's partitions, and counts those of
// the whole group. It leaves out one whose reader does not answer before ctx ends.
func (s *Service) Waiting(ctx context.Context) (lists []*Waiting, partitions int) {
	var asked []*listing
	for _, p := range s.assigned() {
		asked = append(asked, p.askForListing())
	}
	for _, l := range asked {
		select {
		case <-l.done:
		case <-ctx.Done():
		}
		if l.isDone() {
			lists = append(lists, &l.Waiting)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, n := range s.counts {
		partitions += n
	}
	return lists, partitions
}

func (p *partition) askForListing() *listing {
	for {
		l := p.listing.Load()
		if l != nil && (!l.isDone() || time.Now().Before(l.expires)) {
			return l
		}
		p.listing.CompareAndSwap(l, &listing{done: make(chan struct{})})
	}
}

func (p *partition) isListing() bool {
	l := p.listing.Load()
	return l != nil && !l.isDone()
}

// mayAlert reports whether a breakout would still give an alert. Where a match
// counts candles, time that passes without any, such as a weekend, costs it none.
func mayAlert(match *engine.Waiting, clock int64) bool {
	return !match.Repeats && (match.CandlesLeft > 0 || match.CandlesLeft < 0 && match.Deadline >= clock)
}

// listWaiting runs between two batches.
func (r *reader) listWaiting(now time.Time) {
	l := r.listing.Load()
	if l == nil || l.isDone() {
		if l != nil && now.After(l.expires) {
			r.listing.CompareAndSwap(l, nil)
		}
		return
	}
	const atOnce = 64
	began, symbols := time.Now(), r.engine.Stats().Symbols
	for ; l.visited < symbols && time.Since(began) < listingStep; l.visited += atOnce {
		for match := range r.engine.WaitingAmong(l.visited, l.visited+atOnce) {
			if mayAlert(&match, r.engine.Clock()) {
				l.Matches = append(l.Matches, match)
			}
		}
	}
	l.took += time.Since(began)
	if l.visited >= symbols {
		l.Source, l.Next, l.expires = r.source, r.progress.Next, now.Add(max(listingLife, listingRest*l.took))
		close(l.done)
	}
}

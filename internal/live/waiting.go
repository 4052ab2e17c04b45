package live

import (
	"context"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/tick"
)

const (
	// Listing visits every symbol, on the goroutine that matches. So a list is
	// used again for a second, or for listingRest times as long as it took.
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

// listWaiting runs between two batches.
func (r *reader) listWaiting(now time.Time) {
	l := r.listing.Load()
	if l == nil || l.isDone() {
		if l != nil && now.After(l.expires) {
			r.listing.CompareAndSwap(l, nil)
		}
		return
	}
	l.Source, l.Next = r.source, r.progress.Next
	for match := range r.engine.Waiting() {
		if match.Deadline >= r.engine.Clock() {
			l.Matches = append(l.Matches, match)
		}
	}
	l.expires = time.Now().Add(max(listingLife, listingRest*time.Since(now)))
	close(l.done)
}

package web

import (
	"sort"
	"time"
)

// perMinute counts the alerts stored in the minute before the stream was looked
// at. It is nil until the ring has been filled that far.
func (r *ring) perMinute(held extent) *float64 {
	r.mu.RLock()
	defer r.mu.RUnlock()
	since := held.time.Add(-time.Minute)
	i := sort.Search(len(r.entries), func(i int) bool { return r.entries[i].stored.After(since) })
	switch {
	case r.floor.epoch != held.epoch, i == len(r.entries) && r.newest() < held.last && held.first <= held.last:
		return nil
	case i == len(r.entries) || r.entries[i].sequence > held.last:
		return new(0.0)
	}
	n := float64(held.last - r.entries[i].sequence + 1)
	if i == 0 && r.floor.sequence >= held.first { // the ring holds less than the minute
		n *= float64(time.Minute) / float64(max(held.time.Sub(r.entries[0].stored), time.Second))
	}
	return &n
}

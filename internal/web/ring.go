package web

import (
	"slices"
	"sort"
	"sync"
	"time"
)

const (
	ringBytes = 16 << 20
	// wakeEvery spaces out the writes to subscribers. An alert after a quiet
	// spell goes out at once; in a flood, many share one system call.
	wakeEvery = 50 * time.Millisecond
)

// cursor is a place in the stream: just after a sequence.
type cursor struct {
	epoch    int64
	sequence uint64
}

// ring holds the newest alerts for all subscribers. It keeps nothing per
// subscriber and waits for none: one who falls out of it reads from the store.
type ring struct {
	size    uint64
	mu      sync.RWMutex
	floor   cursor // entries holds all that came after this
	entries []*entry
	bytes   int
	changed chan struct{}
	waking  bool
	woke    time.Time
}

func newRing(size uint64) *ring { return &ring{size: size, changed: make(chan struct{})} }

// reset empties the ring, to go on after floor.
func (r *ring) reset(floor cursor) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.floor, r.entries, r.bytes = floor, nil, 0
	r.wakeSoon()
}

func (r *ring) add(e *entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries = append(r.entries, e)
	r.bytes += len(e.event)
	for uint64(len(r.entries)) > r.size || r.bytes > ringBytes {
		r.floor.sequence = r.entries[0].sequence
		r.bytes -= len(r.entries[0].event)
		r.entries[0] = nil
		r.entries = r.entries[1:]
	}
	r.wakeSoon()
}

func (r *ring) wakeSoon() {
	if r.waking {
		return
	}
	r.waking = true
	time.AfterFunc(wakeEvery-time.Since(r.woke), func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		close(r.changed)
		r.changed, r.waking, r.woke = make(chan struct{}), false, time.Now()
	})
}

// head is the place after the newest entry.
func (r *ring) head() cursor {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return cursor{r.floor.epoch, r.newest()}
}

func (r *ring) newest() uint64 {
	if n := len(r.entries); n > 0 {
		return r.entries[n-1].sequence
	}
	return r.floor.sequence
}

// after returns up to readSize entries that follow c, if the ring covers c, and
// a channel that is closed when there may be more.
func (r *ring) after(c cursor) (entries []*entry, covered bool, changed <-chan struct{}) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	// A place past the newest may be one that the stream has lost, as in a power cut.
	if c.epoch != r.floor.epoch || c.sequence < r.floor.sequence || c.sequence > r.newest() {
		return nil, false, r.changed
	}
	i := sort.Search(len(r.entries), func(i int) bool { return r.entries[i].sequence > c.sequence })
	return slices.Clone(r.entries[i:min(i+readSize, len(r.entries))]), true, r.changed
}

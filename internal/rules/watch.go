package rules

import (
	"context"
	"crypto/sha256"
	"fmt"
	"sync"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/rules/rulefile"
)

// WatchInterval is how often a Watcher reads the rule files by default.
const WatchInterval = time.Second

// Watcher loads the rules at a path and notices when they change.
//
// It polls and compares content. Notifications and modification times miss
// ConfigMap swaps, bind mounts, network file systems and restored backups;
// reading through the path sees them all alike.
type Watcher struct {
	// Interval is the time between two reads. Set it before the first Wait.
	Interval time.Duration

	path string
	mu   sync.Mutex
	seen digest // of what Load or Wait last returned, good or bad
}

// NewWatcher returns a Watcher of a file or folder.
func NewWatcher(path string) *Watcher { return &Watcher{Interval: WatchInterval, path: path} }

// Load loads the rules as they are now. It may be called during a Wait, which
// then does not report the same content again.
func (w *Watcher) Load() ([]*Rule, error) {
	now := read(w.path)
	w.markSeen(now.digest)
	return now.rules(w.path)
}

// Wait blocks until the files differ from those last handed over and have then
// stayed the same for a whole Interval, which keeps back a file that is still
// being written and a folder caught in the middle of a swap. It returns their
// rules, or why they do not load (once for each content), or ctx's error.
func (w *Watcher) Wait(ctx context.Context) ([]*Rule, error) {
	var before digest
	for {
		if !clock.Sleep(ctx, w.Interval) {
			return nil, ctx.Err()
		}
		now := read(w.path)
		if now.digest == before && w.markSeen(now.digest) {
			return now.rules(w.path)
		}
		before = now.digest
	}
}

// markSeen records d as returned and reports whether it is new.
func (w *Watcher) markSeen(d digest) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	fresh := d != w.seen
	w.seen = d
	return fresh
}

type digest [sha256.Size]byte

// reading is the outcome of reading the files once. Rules are parsed from the
// very bytes that were hashed, never from a second read.
type reading struct {
	files  []rulefile.File
	err    error
	digest digest
}

func read(path string) (r reading) {
	r.files, r.err = rulefile.Read(path)
	h := sha256.New()
	fmt.Fprintln(h, r.err)
	for _, f := range r.files {
		fmt.Fprintf(h, "%q %v %d\n", f.Name, f.Err, len(f.Text))
		h.Write(f.Text)
	}
	h.Sum(r.digest[:0])
	return r
}

func (r reading) rules(path string) ([]*Rule, error) {
	if r.err != nil {
		return nil, r.err
	}
	return FromFiles(path, r.files)
}

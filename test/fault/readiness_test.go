//go:build integration && unix

package fault

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"sync"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/clock"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

const (
	// stallLimit is twice the longest that an instance waits for an answer
	// before it says that it is not ready.
	stallLimit = 10 * time.Second
	// backlog is so many records of a partition that they surely raise an alert.
	backlog = 300
)

var assignedPartition = regexp.MustCompile(`(?m)^ctwatch_lag_records\{partition="(\d+)"`)

func alertsOf(partition int) string {
	return sink.LiveNames.Prefix + "." + sink.SourceToken(tick.Source{Topic: topic, Partition: partition}) + ".>"
}

// readyFor returns the partitions that an instance has, if it says that it is ready.
func readyFor(ctx context.Context, p *testbed.Process) (assigned []int) {
	if status, _, _ := p.Get(ctx, "/readyz"); status != http.StatusOK {
		return nil
	}
	_, page, _ := p.Get(ctx, "/metrics")
	for _, match := range assignedPartition.FindAllStringSubmatch(page, -1) {
		partition, _ := strconv.Atoi(match[1])
		assigned = append(assigned, partition)
	}
	return assigned
}

// watchReadiness fails the test if an instance stays ready for stallLimit, while
// one of its partitions has a backlog and stores no alert. stop returns the
// number of times that a ready instance's partition was looked at.
func (c *cluster) watchReadiness(load *load) (stop func() int) {
	type claim struct {
		instance  *testbed.Process
		partition int
	}
	type stall struct {
		since time.Time
		last  uint64 // the sequence of the partition's last alert
	}
	ctx, cancel := context.WithCancel(c.t.Context())
	var watching sync.WaitGroup
	looks := 0
	watching.Go(func() {
		for stalls := map[claim]stall{}; clock.Sleep(ctx, time.Second); {
			before := stalls
			stalls = map[claim]stall{}
			for _, p := range c.alive() {
				now := time.Now()
				for _, partition := range readyFor(ctx, p) {
					at, written := claim{p, partition}, load.ends[partition].Load()
					last, offset, err := c.lastAlert(ctx, partition)
					s, stalled := before[at]
					if err != nil { // a later look will tell
						if stalled {
							stalls[at] = s
						}
						continue
					}
					looks++
					switch {
					case written-offset < backlog:
					case !stalled || s.last != last:
						stalls[at] = stall{time.Now(), last}
					case now.Sub(s.since) > stallLimit:
						c.t.Errorf("%s: an instance has been ready for %v with partition %d stalled at offset %d of %d:\n%s",
							now.Format(time.TimeOnly), stallLimit, partition, offset, written, p.Stderr())
					default:
						stalls[at] = s
					}
				}
			}
		}
	})
	stop = func() int {
		cancel()
		watching.Wait()
		return looks
	}
	c.t.Cleanup(func() { stop() })
	return stop
}

func (c *cluster) lastAlert(ctx context.Context, partition int) (sequence uint64, offset int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	m, err := c.conn.Last(ctx, sink.LiveNames.Stream, alertsOf(partition))
	if err != nil || m == nil {
		return 0, 0, err
	}
	a, err := alert.Parse(m.Data)
	if err != nil {
		return 0, 0, fmt.Errorf("the last alert of partition %d: %w", partition, err)
	}
	return m.Sequence, a.Position.Offset, nil
}

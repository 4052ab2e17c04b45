package demo

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

// The broker's one topic.
const (
	Topic      = "ticks"
	Partitions = 4
)

// Retention goes by size, not by age, so that waking a laptop does not delete
// what has not been read. It comes to about a quarter of an hour.
const (
	retainedBytes = 8 << 20 // of each partition
	sweepEvery    = 10 * time.Second
)

// A broker listens on a free loopback port and keeps its topic in memory.
type broker struct {
	cluster  *kfake.Cluster
	stop     context.CancelFunc
	sweeping sync.WaitGroup
}

func startBroker(retained int, sweep time.Duration) (*broker, error) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(Partitions, Topic), kfake.BrokerConfigs(map[string]string{
		"log.retention.bytes": strconv.Itoa(retained),
		"log.segment.bytes":   strconv.Itoa(retained / 8), // memory is freed a segment at a time
	}))
	if err != nil {
		return nil, fmt.Errorf("starting the demo's Kafka broker: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	b := &broker{cluster: cluster, stop: stop}
	// Left alone, kfake sweeps only topics that have a retention of their own.
	b.sweeping.Go(func() {
		for due := time.Tick(sweep); ; {
			select {
			case <-ctx.Done():
				return
			case <-due:
				cluster.ApplyRetention()
			}
		}
	})
	return b, nil
}

func (b *broker) address() string { return b.cluster.ListenAddrs()[0] }

func (b *broker) close() {
	b.stop()
	b.sweeping.Wait()
	b.cluster.Close()
}

//go:build integration && unix

// Package fault checks the guarantee: whatever fails, the stream ends up with
// exactly the alerts of a replay of the topic.
package fault

import (
	"flag"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"ctwatch/internal/testbed"
)

var (
	faultCount = flag.Int("faults", 0, "how many faults to inject on each broker (default: one of each kind)")
	natsServer = flag.String("nats-server", "", "path of a nats-server to use in place of the version built in")
	seed       = flag.Uint64("seed", 1, "seed of the ticks, and of the faults' order and timing")
)

func TestMain(m *testing.M) {
	if listen := os.Getenv(natsListenVariable); listen != "" {
		serveNATS(listen, os.Getenv(natsDirVariable))
	}
	testbed.Main(m, testbed.Options{})
}

func TestFaultsOnKfake(t *testing.T) {
	injectFaults(t, testbed.Fake(t, testbed.Options{Durable: true, Nodes: 1}))
}

func TestFaultsOnApacheKafka(t *testing.T) {
	injectFaults(t, testbed.Apache(t))
}

func injectFaults(t *testing.T, kafka *testbed.Kafka) {
	began, random := time.Now(), rand.New(rand.NewPCG(*seed, 0))
	c := startCluster(t, kafka, random)
	stopFeed := feed(t, kafka, *seed)
	c.awaitProgress()

	injected := map[string]int{}
	for i, f := range plan(random, *faultCount) {
		c.pause(0, 600*time.Millisecond)
		t.Logf("%s fault %d: %s", time.Now().Format(time.TimeOnly), i+1, f.name)
		f.inject(c)
		injected[f.name]++
		// Half the faults strike while the last is still being recovered from.
		if random.IntN(2) == 0 {
			c.awaitProgress()
		}
		c.checkAlive()
		if t.Failed() {
			return
		}
	}
	c.awaitProgress()
	records := stopFeed()
	c.drain()
	alerts := c.compareWithReplay()
	c.checkLogs()
	t.Logf("seed %d, %s: %d records, %d alerts equal to the replay's, %d processes, faults %v",
		*seed, time.Since(began).Round(time.Second), records, alerts, len(c.started), injected)
}

// plan starts with every kind of fault, and draws the rest by weight.
func plan(random *rand.Rand, n int) []fault {
	var planned, weighted []fault
	for _, i := range random.Perm(len(faults)) {
		planned = append(planned, faults[i])
		for range faults[i].weight {
			weighted = append(weighted, faults[i])
		}
	}
	for len(planned) < n {
		planned = append(planned, weighted[random.IntN(len(weighted))])
	}
	return planned
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

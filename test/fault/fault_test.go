//go:build integration && unix

// Package fault checks the guarantee: whatever fails, the stream ends up with
// exactly the alerts of a replay of the topic.
package fault

import (
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"ctwatch/internal/testbed"
)

var (
	faultCount = flag.Int("faults", 0, "how many faults to inject in each test (default: one of each kind)")
	natsServer = flag.String("nats-server", "", "path of a nats-server to use in place of the version built in")
	seed       = flag.Uint64("seed", 1, "seed of the ticks, and of the faults' order and timing")
)

func TestMain(m *testing.M) {
	if os.Getenv(natsVariable) != "" {
		serveNATS()
	}
	testbed.Main(m, testbed.Options{Nodes: brokers})
}

// One NATS server lets a lone instance publish in a way that replicas do not.
func TestFaultsOnKfake(t *testing.T) {
	injectFaults(t, testbed.Fake(t, testbed.Options{Durable: true, Nodes: 1}), slices.Concat(commonFaults, loneBrokerFaults))
}

func TestFaultsOnClusters(t *testing.T) {
	injectFaults(t, testbed.Apache(t), slices.Concat(commonFaults, clusterFaults))
}

func injectFaults(t *testing.T, kafka *testbed.Kafka, faults []fault) {
	began, random := time.Now(), rand.New(rand.NewPCG(*seed, 0))
	c := startCluster(t, kafka, random)
	load := startLoad(t, kafka, *seed)
	stopWatching := c.watchReadiness(load)
	c.awaitProgress()

	injected := map[string]int{}
	for i, f := range plan(random, faults, *faultCount) {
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
	if stopWatching() == 0 {
		t.Error("no instance was ever seen ready")
	}
	records := load.stop()
	c.drain()
	alerts := c.compareWithReplay()
	c.checkLogs()
	t.Logf("seed %d, %s: %d records, %d alerts equal to the replay's, %d processes, faults %v",
		*seed, time.Since(began).Round(time.Second), records, alerts, len(c.started), injected)
}

// plan starts with every kind of fault, and draws the rest by weight.
func plan(random *rand.Rand, faults []fault, n int) []fault {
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

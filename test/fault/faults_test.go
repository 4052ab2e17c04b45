//go:build integration && unix

package fault

import (
	"slices"
	"strconv"
	"syscall"
	"time"

	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

// A fault leaves Kafka and NATS running, and at least one instance.
type fault struct {
	name   string
	weight int
	inject func(*cluster)
}

var commonFaults = []fault{
	{"kill", 10, func(c *cluster) {
		c.take().Kill()
		c.join()
	}},
	{"kill-all", 2, func(c *cluster) {
		for len(c.running) > 0 {
			c.take().Kill()
		}
		c.pause(0, 2*duplicateWindow)
		c.join()
		c.join()
	}},
	{"freeze", 6, func(c *cluster) {
		p := c.take()
		check(c.t, p.Signal(syscall.SIGSTOP))
		c.join()
		c.pause(sessionTimeout, 2*sessionTimeout)
		c.awaitProgress() // on its partitions too, so it wakes as an old owner
		check(c.t, p.Signal(syscall.SIGCONT))
		c.running = append(c.running, p)
		if len(c.running) > maxInstances {
			c.pause(0, sessionTimeout)
			c.leave()
		}
	}},
	{"join", 4, func(c *cluster) {
		if len(c.running) == maxInstances {
			c.leave()
		}
		c.join()
	}},
	// A lone instance publishes in another way, so leaving goes down to one.
	{"leave", 8, func(c *cluster) {
		if len(c.running) == 1 {
			c.join()
		}
		c.leave()
	}},
	{"nats-kill", 5, func(c *cluster) {
		node := c.anyNATS()
		node.Kill()
		c.startNATS(node)
	}},
	// The instance dies with alerts stored but not checkpointed, and NATS has
	// forgotten their ids by the time it is replaced.
	{"nats-outage", 2, func(c *cluster) {
		for _, node := range c.nats {
			node.Kill()
		}
		c.pause(5*duplicateWindow, 10*duplicateWindow)
		c.take().Kill()
		c.join()
		c.startNATS(c.nats...)
	}},
	// Writes time out, and are stored after all.
	{"nats-freeze", 1, func(c *cluster) {
		node := c.anyNATS()
		check(c.t, node.Signal(syscall.SIGSTOP))
		c.pause(6*time.Second, 7*time.Second)
		check(c.t, node.Signal(syscall.SIGCONT))
	}},
	{"reload", 3, func(c *cluster) { c.writeRules(c.changedRules()) }},
	{"reload-and-kill", 4, func(c *cluster) {
		c.writeRules(c.changedRules())
		c.hangUp()
		c.pause(0, checkpointInterval/4)
		c.take().Kill()
		c.join()
	}},
	{"bad-reload", 1, func(c *cluster) {
		c.writeRules("rules: [{name: broken")
		c.hangUp()
		c.awaitProgress()
		c.writeRules(c.changedRules())
	}},
}

var loneBrokerFaults = []fault{
	{"kafka-restart", 2, func(c *cluster) {
		check(c.t, c.kafka.Stop())
		c.pause(0, 2*sessionTimeout)
		check(c.t, c.kafka.Start(c.t.Context()))
	}},
}

const brokers = 3

var clusterFaults = []fault{
	{"election", 8, func(c *cluster) { c.elect(topic, c.random.IntN(partitions)) }},
	{"coordinator-election", 3, func(c *cluster) { c.elect(testbed.OffsetsTopic, 0) }},
	{"broker-restart", 1, func(c *cluster) {
		node := c.kafka.Node(c.random.IntN(brokers))
		check(c.t, node.Stop(c.random.IntN(2) == 0))
		check(c.t, node.Start(c.t.Context()))
	}},
	{"broker-freeze", 2, func(c *cluster) {
		broker := c.random.IntN(brokers)
		check(c.t, c.kafka.Node(broker).Signal(syscall.SIGSTOP))
		c.awaitDeposed(broker)
		c.awaitProgress()
		check(c.t, c.kafka.Node(broker).Signal(syscall.SIGCONT))
	}},
	// It goes on answering clients from what it last knew, and an instance starts meanwhile.
	{"broker-cut-off", 3, func(c *cluster) {
		broker := c.random.IntN(brokers)
		c.kafka.Links.Isolate(broker)
		c.awaitDeposed(broker)
		c.awaitProgress()
		c.take().Kill()
		c.join()
		c.awaitProgress()
		c.kafka.Links.Heal()
	}},
	{"instance-cut-off", 3, func(c *cluster) {
		instance := c.running[c.random.IntN(len(c.running))]
		for _, broker := range c.random.Perm(brokers)[c.random.IntN(brokers):] {
			c.kafka.Links.Disconnect(strconv.Itoa(slices.Index(c.started, instance)), broker)
		}
		c.pause(0, 3*sessionTimeout)
		c.kafka.Links.Heal()
	}},
	// The group is in order, but for longer than stallLimit a partition cannot be read.
	{"leader-out-of-reach", 1, func(c *cluster) {
		check(c.t, c.kafka.Place(c.t.Context(), testbed.OffsetsTopic, 0, 0, 1, 2))
		check(c.t, c.kafka.Place(c.t.Context(), topic, 0, 1, 2, 0))
		c.awaitProgress()
		for _, instance := range c.running {
			c.kafka.Links.Disconnect(strconv.Itoa(slices.Index(c.started, instance)), 1)
		}
		c.pause(stallLimit+5*time.Second, stallLimit+6*time.Second)
		c.kafka.Links.Heal()
	}},
	{"nats-election", 4, func(c *cluster) { c.stepDown(sink.LiveNames.Stream + []string{"", "_STATE"}[c.random.IntN(2)]) }},
}

func (c *cluster) elect(topic string, partition int) {
	first := c.random.Int32N(brokers)
	check(c.t, c.kafka.Place(c.t.Context(), topic, partition, first, (first+1)%brokers, (first+2)%brokers))
}

// awaitDeposed waits until another broker no longer counts this one as alive.
func (c *cluster) awaitDeposed(broker int) {
	check(c.t, c.kafka.AwaitFenced(c.t.Context(), broker, (broker+1)%brokers))
}

//go:build integration && unix

package fault

import (
	"syscall"
	"time"
)

// A fault leaves Kafka and NATS running, and at least one instance.
type fault struct {
	name   string
	weight int
	inject func(*cluster)
}

var faults = []fault{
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
	{"kafka-restart", 1, func(c *cluster) {
		check(c.t, c.kafka.Stop())
		check(c.t, c.kafka.Start(c.t.Context()))
	}},
	{"kafka-kill", 1, func(c *cluster) {
		check(c.t, c.kafka.Kill())
		c.pause(0, 2*sessionTimeout)
		check(c.t, c.kafka.Start(c.t.Context()))
	}},
	{"nats-kill", 5, func(c *cluster) {
		c.nats.Kill()
		c.startNATS()
	}},
	// The instance dies with alerts stored but not checkpointed, and NATS has
	// forgotten their ids by the time it is replaced.
	{"nats-outage", 3, func(c *cluster) {
		c.nats.Kill()
		c.pause(5*duplicateWindow, 10*duplicateWindow)
		c.take().Kill()
		c.join()
		c.startNATS()
	}},
	// Writes time out, and are stored after all.
	{"nats-freeze", 1, func(c *cluster) {
		check(c.t, c.nats.Signal(syscall.SIGSTOP))
		c.pause(6*time.Second, 7*time.Second)
		check(c.t, c.nats.Signal(syscall.SIGCONT))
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

//go:build integration && unix

package fault

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kmsg"

	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

const (
	topic, group = "ticks", "desk"
	partitions   = 6
	maxInstances = 3

	sessionTimeout     = 1500 * time.Millisecond
	checkpointInterval = 500 * time.Millisecond
	// duplicateWindow is the least that NATS takes, so the fence does the work.
	duplicateWindow = 100 * time.Millisecond
)

// cluster is Kafka, NATS and the instances of one group.
type cluster struct {
	t      *testing.T
	random *rand.Rand
	dir    string
	kafka  *testbed.Kafka

	nats    []*natsNode
	natsURL string
	conn    *sink.Conn

	running []*testbed.Process
	mu      sync.Mutex         // for alive, which the watch on readiness calls
	started []*testbed.Process // the index of each is its client id
}

// startCluster gives NATS as many nodes as Kafka has brokers.
func startCluster(t *testing.T, kafka *testbed.Kafka, random *rand.Rand) *cluster {
	c := &cluster{t: t, random: random, dir: t.TempDir(), kafka: kafka}
	nodes := len(kafka.Brokers)
	check(t, kafka.CreateTopic(t.Context(), topic, partitions, fmt.Sprint("min.insync.replicas=", nodes/2+1)))
	c.setUpNATS(nodes)
	c.writeRules(steadyRules)
	c.join()
	c.join()
	return c
}

// join starts an instance. It returns as soon as that takes signals, so the
// next fault may find it joining or restoring.
func (c *cluster) join() {
	p := testbed.Start(c.t, testbed.Command(testbed.Binary(c.t), "run",
		"--brokers", c.kafka.Addr(), "--topic", topic, "--group", group, "--from", "earliest", "--nats", c.natsURL, "--replicas", strconv.Itoa(len(c.nats)),
		"--kafka-client-id", strconv.Itoa(len(c.started)), "--rules", c.rulesFile(), "--http", "127.0.0.1:0", "--dead-letter", "ctwatch.rejects",
		"--session-timeout", sessionTimeout.String(), "--checkpoint-interval", checkpointInterval.String()))
	_, err := p.AwaitLog(c.t.Context(), "serving HTTP")
	check(c.t, err)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.running, c.started = append(c.running, p), append(c.started, p)
}

func exited(p *testbed.Process) bool {
	select {
	case <-p.Exited():
		return true
	default:
		return false
	}
}

// alive returns the instances that have not ended, frozen ones included.
func (c *cluster) alive() []*testbed.Process {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(c.started), exited)
}

// take picks a running instance, which no longer counts as running.
func (c *cluster) take() *testbed.Process {
	i := c.random.IntN(len(c.running))
	p := c.running[i]
	c.running = slices.Delete(c.running, i, i+1)
	return p
}

func (c *cluster) leave() {
	p := c.take()
	check(c.t, p.Signal(syscall.SIGTERM))
	if code, err := p.Wait(c.t.Context()); code != 0 {
		c.t.Fatalf("exit code %d after SIGTERM: %v\n%s", code, err, p.Stderr())
	}
}

func (c *cluster) hangUp() {
	for _, p := range c.running {
		check(c.t, p.Signal(syscall.SIGHUP))
	}
}

func (c *cluster) rulesFile() string { return filepath.Join(c.dir, "rules.yaml") }

func (c *cluster) writeRules(yaml string) {
	check(c.t, os.WriteFile(c.rulesFile()+".new", []byte(yaml), 0o600))
	check(c.t, os.Rename(c.rulesFile()+".new", c.rulesFile()))
}

// pause is the length of a fault, or the time between two.
func (c *cluster) pause(least, most time.Duration) {
	time.Sleep(least + time.Duration(c.random.Int64N(int64(most-least))))
}

func (c *cluster) checkAlive() {
	for _, p := range c.running {
		if exited(p) {
			c.t.Errorf("an instance ended by itself:\n%s", p.Stderr())
		}
	}
}

// awaitProgress waits until every partition has published a further alert.
func (c *cluster) awaitProgress() {
	began, from := time.Now(), uint64(0)
	check(c.t, testbed.Until(c.t.Context(), func() error {
		stream, err := c.conn.JetStream.Stream(c.t.Context(), sink.LiveNames.Stream)
		if err == nil {
			from = stream.CachedInfo().State.LastSeq + 1
		}
		return err
	}))
	for partition := range partitions {
		filter := alertsOf(partition)
		check(c.t, testbed.Until(c.t.Context(), func() error {
			m, err := c.conn.Next(c.t.Context(), sink.LiveNames.Stream, filter, from)
			if err == nil && m == nil {
				c.expireGhosts(began)
				err = fmt.Errorf("no new alert on %s", filter)
			}
			return err
		}))
	}
}

// expireGhosts does what kfake forgets to, once a wait has grown long. It never
// starts the session of a member that dies while its JoinGroup is unanswered,
// so that one would keep its partitions for good. Apache Kafka expires it.
func (c *cluster) expireGhosts(waitingSince time.Time) {
	if c.kafka.Fake() == nil || time.Since(waitingSince) < 4*sessionTimeout {
		return
	}
	client, err := c.kafka.Client()
	check(c.t, err)
	defer client.Close()
	described, _ := kadm.NewClient(client).DescribeGroups(c.t.Context(), group) // the wait tries again
	for _, member := range described[group].Members {
		i, err := strconv.Atoi(member.ClientID)
		check(c.t, err)
		if exited(c.started[i]) {
			c.t.Logf("kfake still counts the dead instance %d as a member", i)
			leave := &kmsg.LeaveGroupRequest{Group: group, MemberID: member.MemberID, Members: []kmsg.LeaveGroupRequestMember{{MemberID: member.MemberID}}}
			_, _ = leave.RequestWith(c.t.Context(), client)
		}
	}
}

//go:build integration && unix

package fault

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kmsg"

	"ctwatch/internal/natsd"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

const (
	topic, group = "ticks", "desk"
	partitions   = 6
	maxInstances = 3

	sessionTimeout     = 1500 * time.Millisecond
	checkpointInterval = 500 * time.Millisecond
	// duplicateWindow is the least that NATS takes, so the fence does the work.
	duplicateWindow = 100 * time.Millisecond

	natsListenVariable, natsDirVariable = "FAULT_NATS_LISTEN", "FAULT_NATS_DIR"
)

// serveNATS makes the test binary a NATS server, which can be killed.
func serveNATS(listen, dir string) {
	log := zerolog.New(os.Stderr).Level(zerolog.InfoLevel)
	err := testbed.Until(context.Background(), func() error { // a client may have borrowed the port
		_, err := natsd.Start(context.Background(), natsd.Config{Dir: dir, Listen: listen, Log: log})
		return err
	})
	if err != nil {
		log.Fatal().Err(err).Send()
	}
	log.Info().Msg("Server is ready") // as nats-server says
	select {}
}

// cluster is Kafka, NATS and the instances of one group.
type cluster struct {
	t      *testing.T
	random *rand.Rand
	dir    string
	kafka  *testbed.Kafka

	natsAddress string
	nats        *testbed.Process
	conn        *sink.Conn

	running, started []*testbed.Process
}

func startCluster(t *testing.T, kafka *testbed.Kafka, random *rand.Rand) *cluster {
	check(t, kafka.CreateTopic(t.Context(), topic, partitions))
	addresses, err := testbed.FreeAddresses(1)
	check(t, err)
	c := &cluster{t: t, random: random, dir: t.TempDir(), kafka: kafka, natsAddress: addresses[0]}
	c.startNATS()
	c.conn, err = sink.Connect(sink.Config{URL: c.natsAddress})
	check(t, err)
	t.Cleanup(c.conn.Close)
	_, err = c.conn.JetStream.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: sink.LiveNames.Stream, Subjects: []string{sink.LiveNames.Prefix + ".>"}, Duplicates: duplicateWindow, AllowAtomicPublish: true,
	})
	check(t, err)
	c.writeRules(steadyRules)
	c.join()
	c.join()
	return c
}

func (c *cluster) startNATS() {
	cmd, dir := exec.Command(os.Args[0]), filepath.Join(c.dir, "nats")
	cmd.Env = append(os.Environ(), natsListenVariable+"="+c.natsAddress, natsDirVariable+"="+dir)
	if host, port, _ := net.SplitHostPort(c.natsAddress); *natsServer != "" {
		cmd = exec.Command(*natsServer, "--jetstream", "--store_dir", dir, "--addr", host, "--port", port)
	}
	c.nats = testbed.Start(c.t, cmd)
	_, err := c.nats.AwaitLog(c.t.Context(), "Server is ready")
	check(c.t, err)
}

// join starts an instance. It returns as soon as that takes signals, so the
// next fault may find it joining or restoring.
func (c *cluster) join() {
	p := testbed.Start(c.t, testbed.Command(testbed.Binary(c.t), "run",
		"--brokers", c.kafka.Addr(), "--topic", topic, "--group", group, "--from", "earliest", "--nats", c.natsAddress,
		"--kafka-client-id", strconv.Itoa(len(c.started)), "--rules", c.rulesFile(), "--http", "127.0.0.1:0", "--dead-letter", "ctwatch.rejects",
		"--session-timeout", sessionTimeout.String(), "--checkpoint-interval", checkpointInterval.String()))
	_, err := p.AwaitLog(c.t.Context(), "serving HTTP")
	check(c.t, err)
	c.running, c.started = append(c.running, p), append(c.started, p)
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
		select {
		case <-p.Exited():
			c.t.Errorf("an instance ended by itself:\n%s", p.Stderr())
		default:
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
		filter := sink.LiveNames.Prefix + "." + sink.SourceToken(tick.Source{Topic: topic, Partition: partition}) + ".>"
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
		select {
		case <-c.started[i].Exited():
			c.t.Logf("kfake still counts the dead instance %d as a member", i)
			leave := &kmsg.LeaveGroupRequest{Group: group, MemberID: member.MemberID, Members: []kmsg.LeaveGroupRequestMember{{MemberID: member.MemberID}}}
			_, _ = leave.RequestWith(c.t.Context(), client)
		default:
		}
	}
}

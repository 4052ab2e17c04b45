//go:build integration && unix

// Package cluster_test runs the binary against three brokers of Apache Kafka,
// through what only a real cluster does. The tests share it, one at a time.
package cluster_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

const brokers = 3

var patience = flag.Duration("patience", testbed.Patience, "how long to wait for what ctwatch should do")

func TestMain(m *testing.M) {
	testbed.Main(m, testbed.Options{Nodes: brokers, Access: []testbed.Access{testbed.Open, testbed.SASL}, Properties: map[string]string{
		"max.connections.per.ip":    "50",
		"connections.max.reauth.ms": strconv.Itoa(int(saslSession.Milliseconds())),
	}})
}

// scenario is one test's topic, on a cluster that is whole before and after.
type scenario struct {
	*testing.T
	kafka   *testbed.Kafka
	topic   string
	rules   string
	written []string // the symbols that should each give one alert
}

var scenarios int

func newScenario(t *testing.T, partitions int, settings ...string) *scenario {
	scenarios++
	s := &scenario{T: t, kafka: testbed.Apache(t), topic: fmt.Sprint("ticks-", scenarios), rules: filepath.Join(t.TempDir(), "rules.yaml")}
	s.check(os.WriteFile(s.rules, []byte("rules: [{name: dip, pattern: [9, 5, 1, 4, 8]}]"), 0o600))
	s.check(s.kafka.AwaitCoordinator(t.Context()))
	if partitions > 0 {
		s.check(s.kafka.CreateTopic(t.Context(), s.topic, partitions, settings...))
	}
	t.Cleanup(func() {
		s.kafka.Links.Heal()
		for broker := range brokers {
			s.signal(broker, syscall.SIGCONT)
		}
		for broker := range brokers {
			_, err := s.kafka.AwaitPartition(context.Background(), broker, testbed.OffsetsTopic, 0, testbed.InSync)
			s.check(err)
		}
	})
	return s
}

func (s *scenario) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scenario) until(holds func() error) {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.Context(), *patience)
	defer cancel()
	s.check(testbed.Until(ctx, holds))
}

func (s *scenario) signal(broker int, signal os.Signal) { s.check(s.kafka.Node(broker).Signal(signal)) }

// place puts the first partition of a topic on brokers, led by the first.
func (s *scenario) place(topic string, brokers ...int32) {
	s.Helper()
	s.check(s.kafka.Place(s.Context(), topic, 0, brokers...))
}

// awaitWithout waits until a broker sees the partition led, and in sync, without another.
func (s *scenario) awaitWithout(gone, seenBy int) {
	s.Helper()
	_, err := s.kafka.AwaitPartition(s.Context(), seenBy, s.topic, 0, func(p testbed.Partition) bool {
		return p.Leader >= 0 && !slices.Contains(p.ISR, int32(gone))
	})
	s.check(err)
}

// dips writes n matches of the rule to a partition, each on a new symbol. The
// producer learns of the cluster from one broker.
func (s *scenario) dips(via, partition, n int) {
	s.Helper()
	client, err := s.kafka.Client(kgo.SeedBrokers(s.kafka.Brokers[via]), kgo.DefaultProduceTopic(s.topic), kgo.UnknownTopicRetries(-1),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.ProducerBatchMaxBytes(16<<10))
	s.check(err)
	defer client.Close()
	var records []*kgo.Record
	for range n {
		symbols++
		symbol := fmt.Sprint("S", symbols)
		s.written = append(s.written, symbol)
		for _, price := range []int{109, 105, 101, 104, 108} {
			records = append(records, &kgo.Record{Partition: int32(partition), Key: []byte(symbol), Value: fmt.Appendf(nil, `{"symbol":%q,"price":%d}`, symbol, price)})
		}
	}
	ctx, cancel := context.WithTimeout(s.Context(), testbed.Patience)
	defer cancel()
	s.check(client.ProduceSync(ctx, records...).FirstErr())
}

var symbols int

// command is ctwatch on the topic, with broker 0 first in --brokers.
func (s *scenario) command(name string, args ...string) *exec.Cmd {
	args = append([]string{name, "--topic", s.topic, "--rules", s.rules}, args...)
	if !slices.Contains(args, "--brokers") {
		args = append(args, "--brokers", s.kafka.Addr())
	}
	return testbed.Command(testbed.Binary(s), args...)
}

// instance is ctwatch run with a group, client id and embedded NATS of its own.
type instance struct {
	*scenario
	name, dir string
	args      []string
	run, tail *testbed.Process
	logs      string // of its earlier processes
}

func (s *scenario) start(name string, args ...string) *instance {
	s.Helper()
	i := &instance{scenario: s, name: s.topic + "-" + name, dir: s.TempDir(), args: args}
	i.restart()
	return i
}

func (i *instance) restart() {
	i.Helper()
	if i.run != nil {
		i.tail.Kill()
		i.logs += i.run.Stderr()
	}
	i.run = testbed.Start(i, i.command("run", append([]string{
		"--group", i.name, "--kafka-client-id", i.name, "--from", "earliest", "--data-dir", i.dir, "--nats-listen", "127.0.0.1:0", "--http", "127.0.0.1:0",
	}, i.args...)...))
	url, err := i.run.AwaitLog(i.Context(), `(nats://[0-9.:]+).*storing alerts`)
	i.check(err)
	i.tail = testbed.Start(i, testbed.Command(testbed.Binary(i), "tail", "--nats", url[1], "--since", "1h"))
}

func (i *instance) stop() {
	i.Helper()
	if code, err := i.run.Stop(i.Context()); code != 0 {
		i.Fatalf("exit %d, %v", code, err)
	}
}

var alertSymbol = regexp.MustCompile(`"symbol":"([^"]+)"`)

func symbolsIn(alerts string) (symbols []string) {
	for _, match := range alertSymbol.FindAllStringSubmatch(alerts, -1) {
		symbols = append(symbols, match[1])
	}
	return symbols
}

// hasAllAlerts waits for the alert of every dip, once and in order.
func (i *instance) hasAllAlerts() {
	i.Helper()
	i.until(func() error {
		if got := symbolsIn(i.tail.Stdout()); !slices.Equal(got, i.written) {
			return fmt.Errorf("%s has %d alerts, want %d: %.200s", i.name, len(got), len(i.written), fmt.Sprint(got))
		}
		return nil
	})
}

func (i *instance) awaitReady() {
	i.Helper()
	i.awaitReadyz(http.StatusOK, "")
}

func (i *instance) awaitNotReady(reason string) {
	i.Helper()
	i.awaitReadyz(http.StatusServiceUnavailable, reason)
}

func (i *instance) awaitReadyz(want int, reason string) {
	i.Helper()
	i.until(func() error {
		status, body, err := i.run.Get(i.Context(), "/readyz")
		if err == nil && (status != want || !strings.Contains(body, reason)) {
			err = errors.New("/readyz says " + body)
		}
		return err
	})
}

// incidents returns the lines that report one, from all its processes.
func (i *instance) incidents() (lines []string) {
	for line := range strings.Lines(i.logs + i.run.Stderr()) {
		if strings.Contains(line, `"level":"error"`) && strings.Contains(line, `"cause"`) {
			lines = append(lines, line)
		}
	}
	return lines
}

func (i *instance) hasNoIncident() {
	i.Helper()
	if lines := i.incidents(); len(lines) > 0 {
		i.Errorf("%s reports %s", i.name, lines)
	}
}

// opensNoConnection waits for a time of that length in which it opens none, and
// returns how many it has opened in all.
func (i *instance) opensNoConnection(quiet time.Duration) (opened int) {
	i.Helper()
	since := time.Now()
	i.until(func() error {
		if now := i.kafka.Links.Opened()[i.name]; now != opened {
			opened, since = now, time.Now()
		}
		if time.Since(since) < quiet {
			return fmt.Errorf("%s keeps opening connections, %d so far", i.name, opened)
		}
		return nil
	})
	return opened
}

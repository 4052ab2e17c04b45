package kafka_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

const dipRule = `rules:
  - {name: dip, pattern: [9, 5, 1, 4, 8]}
`

// dip is the records of one match of dipRule.
func dip(symbol string) (values []string) {
	for _, price := range []int{109, 105, 101, 104, 108} {
		values = append(values, fmt.Sprintf(`{"symbol":%q,"price":%d}`, symbol, price))
	}
	return values
}

func (w writer) dip(partition int, symbol string) {
	w.Helper()
	var records []*kgo.Record
	for _, value := range dip(symbol) {
		records = append(records, &kgo.Record{Partition: int32(partition), Key: []byte(symbol), Value: []byte(value)})
	}
	w.records(records...)
}

// watch is ctwatch run on the test's topic, with ctwatch tail on its alerts.
type watch struct {
	*bed
	run, tail *testbed.Process
}

func (b *bed) watch(address string, args ...string) watch {
	b.Helper()
	w := watch{bed: b}
	w.run = testbed.Start(b, b.command(address, append([]string{
		"run", "--group", b.topic, "--rules", b.file("rules.yaml", dipRule), "--from", "earliest",
		"--data-dir", b.TempDir(), "--nats-listen", "127.0.0.1:0", "--http", "off",
	}, args...)...))
	url, err := w.run.AwaitLog(b.ctx, `(nats://[0-9.:]+).*storing alerts`)
	b.check(err)
	w.tail = testbed.Start(b, testbed.Command(testbed.Binary(b), "tail", "--nats", url[1], "--since", "1h"))
	return w
}

var alertSymbol = regexp.MustCompile(`"symbol":"([^"]+)"`)

// alerts waits until there is one alert for each symbol, and no other.
func (w watch) alerts(symbols ...string) {
	w.Helper()
	slices.Sort(symbols)
	var got []string
	w.check(testbed.Until(w.ctx, func() error {
		got = nil
		for _, match := range alertSymbol.FindAllStringSubmatch(w.tail.Stdout(), -1) {
			got = append(got, match[1])
		}
		if len(got) < len(symbols) {
			return fmt.Errorf("alerts for %v, want %v", got, symbols)
		}
		return nil
	}))
	slices.Sort(got)
	if !slices.Equal(got, symbols) {
		w.Fatalf("alerts for %v, want %v", got, symbols)
	}
}

func TestRunFollowsALateTopicAsItGrows(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		w := b.watch(b.kafka.Addr(), "--wait-for-topic")
		_, err := w.run.AwaitLog(b.ctx, "does not exist")
		b.check(err)
		b.create(1)
		x := b.transactor("x")
		x.begin().dip(0, "ABORTED")
		x.end(kgo.TryAbort)
		x.begin().dip(0, "COMMITTED")
		x.end(kgo.TryCommit)
		w.alerts("COMMITTED")
		b.check(b.kafka.GrowTopic(b.ctx, b.topic, 2))
		b.writer().dip(1, "ADDED")
		w.alerts("COMMITTED", "ADDED")
		if code, err := w.run.Stop(b.ctx); code != 0 || err != nil {
			b.Errorf("exit %d, %v", code, err)
		}
		if offset, _, _, err := b.dial().Committed(b.ctx, b.topic, b.source(1)); offset != 5 || err != nil {
			b.Errorf("committed offset %d, %v; want 5", offset, err)
		}
	})
}

func TestProduceAndRunWithTLSAndSCRAM(t *testing.T) {
	onEachBroker(t, testbed.Options{Access: []testbed.Access{testbed.SASLOverTLS}}, func(b *bed) {
		b.create(2)
		address := b.kafka.Listener(testbed.SASLOverTLS)
		access := []string{"--kafka-tls-ca", b.kafka.Certificates.CA, "--kafka-sasl", "scram-sha-512", "--kafka-user", testbed.User, passwordVariable + testbed.Password}
		ticks := strings.ReplaceAll(strings.Join(dip("SECURE"), "\n"), "{", `{"time":"2024-03-01T14:30:00Z",`)
		if _, stderr, code := testbed.Run(b, b.command(address, append([]string{"produce", b.file("ticks.jsonl", ticks)}, access...)...)); code != 0 {
			b.Fatalf("produce: exit %d\n%s", code, stderr)
		}
		w := b.watch(address, append(access, "--log-level", "debug")...)
		w.alerts("SECURE")
		if strings.Contains(w.run.Stderr(), testbed.Password) {
			b.Error("the log shows the password")
		}
	})
}

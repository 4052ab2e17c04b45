// Package live tests ctwatch run and ctwatch tail as a user runs them.
package live

import (
	"context"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

var patience = flag.Duration("patience", 2*testbed.Patience, "how long one test may wait in all; shorten it for a binary that is expected to fail")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// desk is a user's folder with rules.yaml, and kfake with the topic "ticks".
type desk struct {
	*testing.T
	dir   string
	kafka *testbed.Kafka
	ctx   context.Context
}

func (d *desk) Context() context.Context { return d.ctx }

func newDesk(t *testing.T, partitions int) *desk { return newDeskOn(t, partitions, testbed.Options{}) }

func newDeskOn(t *testing.T, partitions int, options testbed.Options) *desk {
	t.Parallel()
	testbed.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), *patience)
	t.Cleanup(cancel)
	d := &desk{t, t.TempDir(), testbed.Fake(t, options), ctx}
	check(t, d.kafka.CreateTopic(t.Context(), "ticks", partitions))
	d.file("rules.yaml", "rules:\n  - {name: rise, pattern: [1, 2, 3]}\n  - {name: fall, pattern: [3, 2, 1]}\n")
	return d
}

func (d *desk) file(name, content string) string {
	path := filepath.Join(d.dir, name)
	check(d.T, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (d *desk) command(args ...string) *exec.Cmd {
	cmd := testbed.Command(testbed.Binary(d.T), args...)
	cmd.Dir = d.dir
	cmd.Env = append(cmd.Env, "CTWATCH_BROKERS="+d.kafka.Addr(), "CTWATCH_HTTP=127.0.0.1:0", "CTWATCH_NATS_LISTEN=127.0.0.1:0")
	return cmd
}

func (d *desk) runCommand(args ...string) *exec.Cmd {
	cmd := d.command(append([]string{"run"}, args...)...)
	cmd.Env = append(cmd.Env, "CTWATCH_TOPIC=ticks", "CTWATCH_RULES=rules.yaml", "CTWATCH_SESSION_TIMEOUT=2s")
	return cmd
}

// instance is a ctwatch run that is ready.
type instance struct {
	*testbed.Process
	desk *desk
	http string
}

func (d *desk) run(args ...string) *instance {
	d.Helper()
	return d.start(args...).ready()
}

// start does not wait for the instance to be ready.
func (d *desk) start(args ...string) *instance {
	d.Helper()
	i := &instance{Process: testbed.Start(d.T, d.runCommand(args...)), desk: d}
	i.http = i.logged(`"url":"(http://[^"]+)"`)
	return i
}

func (i *instance) ready() *instance {
	i.desk.Helper()
	i.serves("/readyz", http.StatusOK, "")
	return i
}

func (i *instance) notReady(because string) {
	i.desk.Helper()
	i.serves("/readyz", http.StatusServiceUnavailable, because)
}

func (i *instance) stop() {
	i.desk.Helper()
	if code, err := i.Stop(i.desk.Context()); code != 0 || err != nil {
		i.desk.Fatalf("exit code %d, %v", code, err)
	}
}

// logged waits for a line of the log, and returns the pattern's last group.
func (i *instance) logged(pattern string) string {
	i.desk.Helper()
	match, err := i.AwaitLog(i.desk.Context(), pattern)
	check(i.desk.T, err)
	return match[len(match)-1]
}

func (i *instance) nats() string { return i.logged(`"url":"(nats://[^"]+)"`) }

func (i *instance) serves(path string, status int, text string) {
	i.desk.Helper()
	check(i.desk.T, testbed.Until(i.desk.Context(), func() error {
		response, err := http.Get(i.http + path)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if err == nil && (response.StatusCode != status || !strings.Contains(string(body), text)) {
			err = fmt.Errorf("%s: want %d and %q, got %s\n%s", path, status, text, response.Status, body)
		}
		return err
	}))
}

func (i *instance) shows(metric string) {
	i.desk.Helper()
	i.serves("/metrics", http.StatusOK, "\n"+metric+"\n")
}

func (i *instance) hasRead(ticks int) *instance {
	i.desk.Helper()
	i.shows(fmt.Sprint(`ctwatch_ticks_total{topic="ticks"} `, ticks))
	return i
}

func (i *instance) incidents(cause string, n int) {
	i.desk.Helper()
	i.shows(fmt.Sprintf("ctwatch_incidents_total{cause=%q} %d", cause, n))
}

func (d *desk) write(records ...*kgo.Record) {
	d.Helper()
	client, err := d.kafka.Client(kgo.DefaultProduceTopic("ticks"))
	check(d.T, err)
	defer client.Close()
	check(d.T, client.ProduceSync(d.Context(), records...).FirstErr())
}

func (d *desk) ticks(symbol string, prices ...int) {
	d.Helper()
	d.write(records(symbol, prices...)...)
}

func records(symbol string, prices ...int) (records []*kgo.Record) {
	for _, price := range prices {
		records = append(records, kgo.KeyStringRecord(symbol, fmt.Sprintf(`{"price":%d}`, price)))
	}
	return records
}

// refuses wants a command to fail with an exit code and a last word.
func (d *desk) refuses(cmd *exec.Cmd, code int, want string) (stderr string) {
	d.Helper()
	_, stderr, got := testbed.Run(d.T, cmd)
	_, message, _ := strings.Cut("\n"+stderr, "\nctwatch: ")
	if message, _, _ = strings.Cut(message, "\n"); got != code || !strings.Contains(message, want) {
		d.Errorf("%v: want exit code %d and %q, got %d and:\n%s", cmd.Args[1:], code, want, got, stderr)
	}
	return stderr
}

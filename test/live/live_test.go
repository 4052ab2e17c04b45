// Package live tests ctwatch run and ctwatch tail as a user runs them.
package live

import (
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
}

func newDesk(t *testing.T, partitions int) *desk {
	t.Parallel()
	d := &desk{t, t.TempDir(), testbed.Fake(t, testbed.Options{})}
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
	i := &instance{Process: testbed.Start(d.T, d.runCommand(args...)), desk: d}
	i.http = i.logged(`"url":"(http://[^"]+)"`)
	i.serves("/readyz", http.StatusOK, "")
	return i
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

func (d *desk) ticks(symbol string, prices ...int) {
	client, err := d.kafka.Client(kgo.DefaultProduceTopic("ticks"))
	check(d.T, err)
	defer client.Close()
	for _, price := range prices {
		check(d.T, client.ProduceSync(d.Context(), kgo.KeyStringRecord(symbol, fmt.Sprintf(`{"price":%d}`, price))).FirstErr())
	}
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

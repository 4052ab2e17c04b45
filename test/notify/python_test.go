//go:build integration

package notify

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
	"ctwatch/internal/testenv"
)

func manual() string { return string(must(os.ReadFile("../../docs/subscribing.md"))) }

// python prepares a run of an example, which the manual must show as it is.
func python(d *desk, name, module string, args ...string) *exec.Cmd {
	path := "../../examples/python/" + name
	if !strings.Contains(manual(), "```python\n"+string(must(os.ReadFile(path)))+"```") {
		d.Errorf("the manual differs from %s", path)
	}
	if err := exec.Command("python3", "-c", "import "+module).Run(); err != nil {
		testenv.Missing(d, "python3 cannot import %s: %v", module, err)
	}
	cmd := testbed.Command("python3", append([]string{path}, args...)...)
	cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(testbed.Binary(d))+string(os.PathListSeparator)+os.Getenv("PATH"))
	return cmd
}

func TestPythonSubscriberGoesOnAfterARestart(t *testing.T) {
	d := newDesk(t)
	await := func(p *testbed.Process, want string) {
		d.until(func() error {
			consumer, err := d.conn.JetStream.Consumer(t.Context(), sink.LiveNames.Stream, "my-desk")
			if err == nil && (p.Stdout() != want || consumer.CachedInfo().NumAckPending > 0) {
				err = fmt.Errorf("got %q, want %q, all acknowledged", p.Stdout(), want)
			}
			return err
		})
	}
	first := testbed.Start(t, python(d, "subscribe.py", "nats", d.nats.URL()))
	await(first, "")
	d.raise("AAPL")
	await(first, "AAPL 101.5 top {'stop': 103}\n")
	first.Kill()
	released := d.alerts("MSFT")
	released[0].Unpriced, released[0].Levels = true, nil
	d.store(released)
	await(testbed.Start(t, python(d, "subscribe.py", "nats", d.nats.URL())), "MSFT None top {}\n")
}

func TestPythonReplay(t *testing.T) {
	d := newDesk(t)
	ticks := filepath.Join(t.TempDir(), "trades.csv")
	for content, want := range map[string]string{
		riseTicks: `(?s)levels\.stop.*rise +AAPL +2024-03-01 14:30:02\+00:00 +12\.5 +0\.99\d* +10`,
		strings.Replace(riseTicks, "12.5", "9", 1): "Empty DataFrame",
	} {
		d.check(os.WriteFile(ticks, []byte(content), 0o600))
		stdout, stderr, code := testbed.Run(t, python(d, "replay.py", "pandas", ticks, d.file(riseRule)))
		if code != 0 || !regexp.MustCompile(want).MatchString(stdout) {
			t.Errorf("exit %d: %s%s", code, stdout, stderr)
		}
	}
}

func TestManualShowsAWholeAlert(t *testing.T) {
	schema := must(jsonschema.NewCompiler().Compile("../../internal/web/spec/alert.schema.json"))
	example := regexp.MustCompile("(?s)```json\n(.*?)```").FindStringSubmatch(manual())[1]
	if err := schema.Validate(must(jsonschema.UnmarshalJSON(strings.NewReader(example)))); err != nil {
		t.Error(err)
	}
	table, _, _ := strings.Cut(manual(), "## Python")
	for name := range schema.Properties {
		if !regexp.MustCompile("(?m)^\\|[^|]*`" + name + "`").MatchString(table) {
			t.Errorf("the table lacks %s", name)
		}
	}
}

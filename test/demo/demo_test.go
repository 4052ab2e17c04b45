//go:build unix

// Package demo tests the demo and simulate commands as a newcomer meets them.
package demo

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/market"
	"ctwatch/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

func ctwatch(t *testing.T, args ...string) *exec.Cmd {
	return testbed.Command(testbed.Binary(t), args...)
}

// demo prepares a demo that must leave no file behind.
func demo(t *testing.T, args ...string) *exec.Cmd {
	cmd := ctwatch(t, append([]string{"demo"}, args...)...)
	cmd.Dir = t.TempDir()
	cmd.Env = append(cmd.Env, "TMPDIR="+cmd.Dir)
	t.Cleanup(func() {
		if left, err := os.ReadDir(cmd.Dir); err != nil || len(left) > 0 {
			t.Errorf("the demo left %v behind (%v)", left, err)
		}
	})
	return cmd
}

// banner returns what the demo's welcome says after a title.
func banner(t *testing.T, p *testbed.Process, title string) []string {
	t.Helper()
	match, err := p.AwaitLog(t.Context(), `\n  `+title+` +(.+)\n`)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(match[1])
}

func awaitAlerts(t *testing.T, p *testbed.Process, what string, enough func([]*alert.Alert) bool) {
	t.Helper()
	err := testbed.Until(t.Context(), func() error {
		var alerts []*alert.Alert
		for line := range strings.Lines(p.Stdout()) {
			if a, err := alert.Parse([]byte(line)); err == nil {
				alerts = append(alerts, a)
			} else if strings.HasSuffix(line, "\n") {
				t.Fatalf("%q: %v", line, err)
			}
		}
		if !enough(alerts) {
			return fmt.Errorf("%d alerts, but not %s", len(alerts), what)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func stop(t *testing.T, p *testbed.Process, with os.Signal) {
	t.Helper()
	if err := p.Signal(with); err != nil {
		t.Fatal(err)
	}
	if code, err := p.Wait(t.Context()); code != 0 || err != nil {
		t.Errorf("exit %d (%v) after %v", code, err, with)
	}
}

func TestAllThatTheWelcomeOffersWorks(t *testing.T) {
	t.Parallel()
	// Whether this succeeds or not, the usual port is taken afterwards.
	if holder, err := net.Listen("tcp", "127.0.0.1:8080"); err == nil {
		defer holder.Close()
	}
	p := testbed.Start(t, demo(t))
	response, err := http.Get(banner(t, p, "Dashboard")[0] + "/healthz")
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("the dashboard answers %v, %v", response, err)
	}
	response.Body.Close()

	tail := testbed.Start(t, ctwatch(t, append(banner(t, p, "Alerts")[1:], "--since", "1h")...))
	awaitAlerts(t, tail, "a history of several rules' breakouts on candles, up and down", func(alerts []*alert.Alert) bool {
		rules, directions := map[string]bool{}, map[string]bool{}
		for _, a := range alerts {
			if a.Swings == nil {
				t.Fatalf("an alert of %s is not on candles", a.Rule)
			}
			rules[a.Rule], directions[a.Direction] = true, true
		}
		return len(rules) >= 4 && directions[alert.Up] && directions[alert.Down]
	})
	replay := ctwatch(t, banner(t, p, "Report")[1:]...)
	replay.Dir = t.TempDir()
	_, stderr, code := testbed.Run(t, replay)
	if page, err := os.ReadFile(filepath.Join(replay.Dir, "report.html")); code != 0 || !strings.Contains(string(page), "<h2>head-and-shoulders") {
		t.Errorf("replay: exit %d, %v\n%s", code, err, stderr)
	}

	if err := os.WriteFile(banner(t, p, "Rules")[0], []byte("rules: [{name: mine, pattern: [1, 2, 3, 4, 5]}]"), 0o600); err != nil {
		t.Fatal(err)
	}
	awaitAlerts(t, p, "one of the edited rules", func(alerts []*alert.Alert) bool {
		return slices.ContainsFunc(alerts, func(a *alert.Alert) bool { return a.Rule == "mine" && a.Position.Source.Topic == "ticks" })
	})
	stop(t, p, os.Interrupt)
}

func TestDemoEndsAfterItsDuration(t *testing.T) {
	t.Parallel()
	stdout, stderr, code := testbed.Run(t, demo(t, "--duration", "2s", "--http", "off", "--output", "table"))
	if lines := strings.Count(stdout, " SIM-"); code != 0 || lines == 0 || !strings.HasPrefix(stdout, "TIME") || strings.Contains(stderr, "Dashboard") {
		t.Errorf("exit %d\n%s%s", code, stdout, stderr)
	}
}

func TestDemoCleansUpWhenItsTerminalCloses(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("under nohup the demo outlives its terminal")
	}
	t.Parallel()
	p := testbed.Start(t, demo(t, "--http", "off"))
	banner(t, p, "Rules")
	stop(t, p, syscall.SIGHUP)
}

func TestDemoCleansUpWhenItsReaderLeaves(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	cmd := demo(t, "--http", "off")
	cmd.Stdout = writer
	p := testbed.Start(t, cmd)
	writer.Close()
	if _, err := bufio.NewReader(reader).ReadString('\n'); err != nil {
		t.Fatal(err)
	}
	reader.Close()
	if code, err := p.Wait(t.Context()); code != 0 || err != nil {
		t.Errorf("exit %d (%v)", code, err)
	}
}

func TestSimulateWritesTheSeededMarket(t *testing.T) {
	t.Parallel()
	kafka := testbed.Fake(t, testbed.Options{})
	topic := []string{"--brokers", kafka.Addr(), "--topic", "ticks"}
	args := append([]string{"simulate", "--partitions=1", "--market-seed=7", "--market-symbols=3", "--market-rate=1000", "--duration=300ms"}, topic...)
	if _, stderr, code := testbed.Run(t, ctwatch(t, args...)); code != 0 {
		t.Fatal(stderr)
	}
	written, stderr, _ := testbed.Run(t, ctwatch(t, append([]string{"ticks"}, topic...)...))
	m, last := market.New(market.Config{Seed: 7, Symbols: 3, Rate: 1000, Start: time.Unix(0, 0)}), time.Duration(0)
	for line := range strings.Lines(written) {
		want, _ := m.Next()
		symbol, _, _ := strings.Cut(string(want.AppendJSON(nil)), `"time"`)
		_, price, _ := strings.Cut(string(want.AppendJSON(nil)), `"price"`)
		if last = time.Duration(want.Time); !strings.HasPrefix(line, symbol) || !strings.HasSuffix(line, price+"\n") {
			t.Fatalf("got %s, want %s at another time", line, want.AppendJSON(nil))
		}
	}
	if last < 299*time.Millisecond || last > 320*time.Millisecond {
		t.Errorf("the ticks cover %v, want 300ms\n%s", last, stderr)
	}
	stopped := testbed.Start(t, ctwatch(t, append([]string{"simulate"}, topic...)...))
	if _, err := stopped.AwaitLog(t.Context(), "the market is open"); err != nil {
		t.Fatal(err)
	}
	stop(t, stopped, syscall.SIGTERM)
}

func TestWrongCalls(t *testing.T) {
	t.Parallel()
	absent := filepath.Join(t.TempDir(), "absent.yaml")
	for want, cmd := range map[string]*exec.Cmd{
		`exit 2: ctwatch: invalid argument "-1s" for "--duration" flag: "-1s" is negative`: demo(t, "--duration=-1s"),
		"exit 1: ctwatch: " + absent:                   demo(t, "--rules", absent),
		"exit 2: ctwatch: name the Kafka brokers":      ctwatch(t, "simulate"),
		"exit 2: ctwatch: --topic names the one topic": ctwatch(t, "simulate", "--brokers=127.0.0.1:1", "--topic=a,b"),
		"exit 2: ctwatch: --market-rate is between":    ctwatch(t, "simulate", "--market-rate=NaN"),
		"exit 2: ctwatch: --market-symbols is between": ctwatch(t, "simulate", "--market-symbols=0"),
	} {
		_, stderr, code := testbed.Run(t, cmd)
		if got := fmt.Sprintf("exit %d: %s", code, stderr); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

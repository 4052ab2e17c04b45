//go:build unix

package live

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/testbed"
)

// tail is a running ctwatch tail.
type tail struct {
	*testbed.Process
	desk *desk
}

func (d *desk) tail(args ...string) tail {
	p := testbed.Start(d.T, d.command(append([]string{"tail"}, args...)...))
	_, err := p.AwaitLog(d.Context(), "following alerts")
	check(d.T, err)
	return tail{p, d}
}

// printed waits for alerts, as "rule symbol", and stops the command.
func (p tail) printed(want ...string) {
	t := p.desk.T
	t.Helper()
	check(t, testbed.Until(p.desk.Context(), func() error {
		if strings.Count(p.Stdout(), "\n") < len(want) {
			return fmt.Errorf("tail printed %q, want %q", p.Stdout(), want)
		}
		return nil
	}))
	code, err := p.Stop(t.Context())
	check(t, err)
	var got []string
	for line := range strings.Lines(p.Stdout()) {
		a, err := alert.Parse([]byte(line))
		check(t, err)
		got = append(got, a.Rule+" "+a.Symbol)
	}
	if code != 0 || !slices.Equal(got, want) {
		t.Errorf("tail printed %q and gave %d, want %q", got, code, want)
	}
}

func TestEmbeddedNATSKeepsStateAndAlerts(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			d := newDesk(t, 1)
			first := d.run("--checkpoint-interval", "1h")
			d.ticks("HALF", 1, 2)
			d.ticks("DONE", 1, 2, 3)
			first.shows(`ctwatch_alerts_total{kind="exact",rule="rise"} 1`)
			check(t, first.Signal(signal))
			code, err := first.Wait(t.Context())
			check(t, err)
			again := 5
			if signal != syscall.SIGKILL {
				if again = 0; code != 0 || strings.Contains(first.Stderr(), `"level":"warn"`) {
					t.Errorf("exit code %d after:\n%s", code, first.Stderr())
				}
			}
			d.ticks("HALF", 3)
			second := d.run()
			d.tail("--nats", second.nats(), "--since", "1d").printed("rise DONE", "rise HALF")
			second.shows(fmt.Sprint(`ctwatch_ticks_total{topic="ticks"} `, again+1))
		})
	}
}

func TestTailFilters(t *testing.T) {
	d := newDesk(t, 1)
	i := d.run()
	d.ticks("EARLY", 1, 2, 3)
	i.shows(`ctwatch_alerts_total{kind="exact",rule="rise"} 1`)
	all, rule := d.tail("--nats", i.nats()), d.tail("--nats", i.nats(), "--rule", "fall")
	symbol, glob := d.tail("--nats", i.nats(), "--symbol", "BRK.B"), d.tail("--nats", i.nats(), "--symbol", "*.A", "--rule", "r*")
	d.ticks("BRK.B", 1, 2, 3, 2, 1)
	d.ticks("BRK.A", 1, 2, 3)
	all.printed("rise BRK.B", "fall BRK.B", "rise BRK.A")
	rule.printed("fall BRK.B")
	symbol.printed("rise BRK.B", "fall BRK.B")
	glob.printed("rise BRK.A")
	d.refuses(d.command("tail", "--nats", i.nats(), "--stream", "NONE"), 1, `has no stream "NONE"`)
}

func TestTailOutlivesARestart(t *testing.T) {
	d := newDesk(t, 1)
	listen := freeAddress(t)
	first := d.run("--nats-listen", listen)
	following := d.tail("--nats", first.nats())
	first.Kill()
	d.ticks("A", 1, 2, 3)
	d.run("--nats-listen", listen)
	following.printed("rise A")
}

func TestReloadOnHangUpAndOnChange(t *testing.T) {
	d := newDesk(t, 1)
	i := d.run()
	check(t, i.Signal(syscall.SIGHUP))
	i.shows(`ctwatch_rule_reloads_total{result="success"} 1`)
	d.file("rules.yaml", "rules: [{name: one, pattern: [1, 2]}]")
	i.shows("ctwatch_rules 1")
	check(t, os.Remove(d.file("rules.yaml", "")))
	i.shows("ctwatch_rules_last_reload_successful 0")
	d.ticks("A", 1, 2)
	i.shows(`ctwatch_alerts_total{kind="exact",rule="one"} 1`)
}

func TestSecondInstanceSharesTheWork(t *testing.T) {
	d := newDesk(t, 2)
	first := d.run()
	d.refuses(d.runCommand(), 1, "another ctwatch is using the data folder")
	d.refuses(d.runCommand("--data-dir", "own", "--nats-listen", strings.TrimPrefix(first.nats(), "nats://")), 1, "--nats-listen")
	d.refuses(d.runCommand("--nats", first.nats(), "--group", "other"), 1, `belong to the group "ctwatch"`)
	second := d.run("--nats", first.nats())
	second.shows("ctwatch_partitions 1")
	first.Kill()
	second.serves("/readyz", http.StatusServiceUnavailable, "NATS")
	second.serves("/healthz", http.StatusOK, "")
	if code, _ := second.Stop(t.Context()); code != 0 {
		t.Errorf("exit code %d without NATS", code)
	}
}

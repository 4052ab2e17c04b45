package live

import (
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/testbed"
	"ctwatch/internal/testenv"
)

func TestARuleFromAnExampleGivesTheSameAlertsLiveAndReplayed(t *testing.T) {
	file, d := testenv.Shared(t, "ticks/btcusdt-hourly-2018-2022.csv"), newDesk(t, 3)
	d.file("rules.yaml", d.prints("rules", "example", file, "--from", "2021-04-08", "--to", "2021-04-19", "--rate", "1/month"))
	var live []string
	for _, m := range d.run("--session-timeout", "1m").published("43654", file) {
		live = append(live, string(m.Data))
	}
	replayed := strings.Split(strings.TrimSpace(d.prints("replay", "--topic", "ticks", "--rules", "rules.yaml")), "\n")
	if !slices.Equal(live, replayed) {
		t.Errorf("the subscriber got\n%s\nand the replay gave\n%s", strings.Join(live, "\n"), strings.Join(replayed, "\n"))
	}
	// Five years, and among them the example with its peak.
	if all := strings.Join(live, ""); len(live) < 40 || len(live) > 60 || !strings.Contains(all, "64579.12") || !strings.Contains(all, `"scale":`) {
		t.Errorf("got %d alerts:\n%s", len(live), all)
	}
}

// prints runs a command that must succeed.
func (d *desk) prints(args ...string) string {
	d.Helper()
	stdout, stderr, code := testbed.Run(d.T, d.command(args...))
	if code != 0 {
		d.Fatal(stderr)
	}
	return stdout
}

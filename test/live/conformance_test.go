package live

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"ctwatch/internal/alert"
	"ctwatch/internal/testenv"
)

// table reads a file of tab-separated values under a header.
func table(t *testing.T, path string) (rows []map[string]string) {
	data, err := os.ReadFile(path)
	check(t, err)
	lines := strings.Split(strings.TrimSpace(string(data)), "\n")
	names := strings.Split(lines[0], "\t")
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, value := range strings.Split(line, "\t") {
			row[names[i]] = value
		}
		rows = append(rows, row)
	}
	return rows
}

func TestRealFilesReachAPlainSubscriber(t *testing.T) {
	t.Parallel()
	shared := testenv.Shared(t, ".")
	counts := map[string]map[string]int{} // by file, then by rule and kind
	for _, row := range table(t, filepath.Join(shared, "conformance/alerts.tsv")) {
		if counts[row["file"]] == nil {
			counts[row["file"]] = map[string]int{}
		}
		for kind, value := range row {
			if n, _ := strconv.Atoi(value); n > 0 {
				counts[row["file"]][row["rule"]+" "+kind] = n
			}
		}
	}
	for _, file := range table(t, filepath.Join(shared, "ticks/expected.tsv")) {
		if want := counts[file["file"]]; want != nil {
			delete(counts, file["file"])
			t.Run(file["file"], func(t *testing.T) { conform(newDesk(t, 3), shared, file, want) })
		}
	}
	if len(counts) > 0 {
		t.Errorf("%d files are not in expected.tsv", len(counts))
	}
}

// published produces a file of so many ticks, stops the instance once it has
// read them, and returns what a plain subscriber got.
func (i *instance) published(ticks string, fileAndFlags ...string) (all []*nats.Msg) {
	d := i.desk
	nc, err := nats.Connect(i.nats(), nats.NoReconnect())
	check(d.T, err)
	defer nc.Close()
	messages := make(chan *nats.Msg, 1<<16)
	_, err = nc.ChanSubscribe("ctwatch.alerts.>", messages)
	check(d.T, err)
	check(d.T, nc.Flush())
	closed := nc.StatusChanged(nats.CLOSED)

	d.prints(append([]string{"produce", "--topic", "ticks"}, fileAndFlags...)...)
	i.shows(`ctwatch_ticks_total{topic="ticks"} ` + ticks)
	_, err = i.Stop(d.Context()) // publishes whatever is left
	check(d.T, err)
	<-closed
	for len(messages) > 0 {
		all = append(all, <-messages)
	}
	return all
}

func conform(d *desk, shared string, file map[string]string, want map[string]int) {
	i := d.run("--rules", filepath.Join(shared, "conformance/rules.yaml"), "--session-timeout", "1m")
	got := map[string]int{}
	for _, m := range i.published(file["ticks"], append(strings.Fields(file["flags"]), filepath.Join(shared, "ticks", file["file"]))...) {
		a, err := alert.Parse(m.Data)
		check(d.T, err)
		got[a.Rule+" "+a.Kind.String()]++
		if subject := fmt.Sprintf("ctwatch.alerts.ticks-%d.%s.%s", a.Position.Source.Partition, a.Rule, a.Symbol); m.Subject != subject {
			d.Fatalf("subject %s, want %s", m.Subject, subject)
		}
	}
	if !maps.Equal(got, want) {
		d.Errorf("alerts %v, want %v", got, want)
	}
}

package live

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
)

func TestRejectsBecomeDeadLetters(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 1, 2)
	r.write(
		&kgo.Record{Key: []byte("A"), Value: []byte(`{"price":`)},
		&kgo.Record{Key: []byte("A"), Value: []byte(`{"price":0,"time":"2200-01-01T00:00:00Z"}`)},
		&kgo.Record{Key: []byte("B"), Value: []byte(`{"price":0}`)},
	)
	r.ticks(0, "A", 3)
	names, err := sink.DeadLetterNames(sink.LiveNames, "ctwatch.rejects")
	check(t, err)
	i := r.start(func(c *Config) { c.DeadLetters, c.Limits.MaxSymbols = names, 1 }).hasRead(3)
	i.stop()
	r.expect("rise A 5")
	for offset, cause := range map[string]string{"2": "malformed", "3": "future_time", "4": "too_many_symbols"} {
		i.shows(fmt.Sprintf(`rejects_total{cause=%q,topic="ticks"} 1`, cause))
		m, err := r.conn.Last(t.Context(), names.Stream, "ctwatch.rejects.ticks-0."+cause)
		if err != nil || m == nil || m.Header.Get("Ctwatch-Offset") != offset {
			t.Errorf("%s: %v, %v", cause, m, err)
		}
	}
	i.shows("alert_latency_seconds_count 1")
}

// A snapshot of many symbols takes several steps, between which ticks arrive.
func TestCheckpointsUnderLoad(t *testing.T) {
	const symbols = 1500
	r := newRig(t, 1)
	i := r.start(often).ready()
	for price := range 3 {
		var records []*kgo.Record
		for s := range symbols {
			records = append(records, &kgo.Record{Key: fmt.Append(nil, s), Value: fmt.Appendf(nil, `{"price":%d}`, price)})
		}
		for chunk := range slices.Chunk(records, 150) {
			r.write(chunk...)
		}
		if price < 2 {
			i.crash()
			i = r.start(often).ready()
		}
	}
	i.shows(fmt.Sprint(`alerts_total{kind="exact",rule="rise"} `, symbols))
}

func TestReload(t *testing.T) {
	r := newRig(t, 1)
	path := filepath.Join(t.TempDir(), "rules.yaml")
	write := func(yaml string) {
		check(t, os.WriteFile(path+".new", []byte(yaml), 0o600))
		check(t, os.Rename(path+".new", path))
	}
	write(riseRule)
	watcher := rules.NewWatcher(path)
	watcher.Interval = 5 * time.Millisecond
	_, err := watcher.Load()
	check(t, err)
	r.ticks(0, "A", 1, 2)
	r.ticks(0, "B", 3, 2)
	i := r.start(often).hasRead(4)
	ctx, cancel := context.WithCancel(t.Context())
	signals := make(chan os.Signal)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer cancel()
	watching.Go(func() { i.WatchRules(ctx, watcher, signals, compile) })

	write("rules: [{name: rise, patern: [1]}]")
	i.shows(`rule_reloads_total{result="failure"} 1`, "rules_last_reload_successful 0", "rules 1", "ready 1")
	i.logs("patern")
	r.ticks(0, "A", 3)
	r.expect("rise A 4")

	write(riseRule + "  - {name: fall, pattern: [3, 2, 1]}\n  - {name: typo, pattern: [1, 2], symbols: [AA]}\n")
	i.shows(`rule_reloads_total{result="success"} 1`, "rules_last_reload_successful 1", "rules 3")
	r.ticks(0, "B", 1)
	r.expect("rise A 4", "fall B 5")
	i.shows("rules_unmatched 1")
	signals <- syscall.SIGHUP
	i.shows(`rule_reloads_total{result="success"} 2`)
	i.logs(`"rules":["typo"]`)
}

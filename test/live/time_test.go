//go:build unix

package live

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// hourlyRule fires at the first tick after nine rising hourly bars.
const hourlyRule = "  - {name: hourly, pattern: [1, 2, 3, 4, 5, 6, 7, 8, 9], sample: {bars: 1h}, cooldown: 1d}\n"

// lastHour is the start of the hour before the tests began.
var lastHour = time.Now().Truncate(time.Hour).Add(-time.Hour)

// dated is a tick that was written when it happened.
func dated(symbol string, at time.Time, price int) *kgo.Record {
	return &kgo.Record{Key: []byte(symbol), Timestamp: at, Value: fmt.Appendf(nil, `{"price":%d,"time":%d}`, price, at.UnixMilli())}
}

// hours writes a rising price for each hour from first to last, counted from lastHour.
func (d *desk) hours(symbol string, first, last int) {
	for hour := first; hour <= last; hour++ {
		d.write(dated(symbol, lastHour.Add(time.Duration(hour)*time.Hour), 100+hour))
	}
}

func TestAddedRuleWarmsUp(t *testing.T) {
	for _, how := range []string{"reload", "restart"} {
		t.Run(how, func(t *testing.T) {
			d := newDesk(t, 1)
			const fall = "rules:\n  - {name: fall, pattern: [3, 2, 1]}\n"
			d.file("rules.yaml", fall)
			d.hours("A", -9, -1) // eight bars, and the ninth open
			d.hours("YOUNG", -2, -1)
			i := d.run("--from", "earliest", "--checkpoint-interval", "100ms").hasRead(11)
			d.file("rules.yaml", fall+hourlyRule+"  - {name: longer, pattern: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}\n")
			if how == "restart" {
				i.stop()
				i = d.run("--checkpoint-interval", "100ms")
			}
			i.logged(`"rules":\["hourly","longer"\],"records":11.*warmed up`)
			i.logged(`"hourly":1,"longer":1}.*short of points`)
			i.serves("/api/v1/rules", http.StatusOK, `"warming":false,"short_symbols":1`)
			i.shows("ctwatch_rules_warming 0")
			d.hours("A", 0, 0)
			d.store(i.nats()).holds("hourly A", "longer A")
		})
	}
}

func TestNewGroupWarmsUpWithoutAlertingOnThePast(t *testing.T) {
	for warmUp, want := range map[string][]string{"": {"hourly A", "fall Z"}, "5h": {"fall Z"}, "0": {"fall Z"}} {
		t.Run("warm-up="+warmUp, func(t *testing.T) {
			d := newDesk(t, 1)
			d.file("rules.yaml", "rules:\n  - {name: fall, pattern: [3, 2, 1]}\n"+hourlyRule)
			d.hours("A", -12, -1) // which would have fired, and begun a cooldown
			d.ticks("PAST", 3, 2, 1)
			var args []string
			if warmUp != "" {
				args = []string{"--warm-up", warmUp}
			}
			i := d.run(args...)
			d.hours("A", 0, 0)
			d.ticks("Z", 3, 2, 1)
			d.store(i.nats()).holds(want...)
		})
	}
}

func TestInstancesThatDifferSaySo(t *testing.T) {
	for in, args := range map[string][]string{"rules": {"--rules", "other.yaml"}, "settings": {"--timezone", "Asia/Tokyo"}} {
		t.Run(in, func(t *testing.T) {
			d := newDesk(t, 2)
			d.file("other.yaml", riseRule)
			first := d.run("--checkpoint-interval", "100ms")
			second := d.run(append(args, "--nats", first.nats(), "--checkpoint-interval", "100ms")...)
			for _, i := range []*instance{first, second} {
				i.logged("other instances of the group have different rules or feed settings")
				i.shows(fmt.Sprintf("ctwatch_partitions_differing{in=%q} 1", in))
				i.serves("/api/v1/status", http.StatusOK, fmt.Sprintf(`%q:["ticks`, in))
				i.ready() // or a rolling change could never finish
			}
			if in == "rules" {
				d.file("rules.yaml", riseRule)
			} else {
				second.stop()
			}
			first.logged("the same rules and settings again")
			first.shows(fmt.Sprintf("ctwatch_partitions_differing{in=%q} 0", in))
		})
	}
}

func TestVisitorErasesNoWindow(t *testing.T) {
	d := newDesk(t, 1)
	b := d.broker(jetStream)
	d.file("visitor.yaml", "rules:\n  - {name: fall, pattern: [3, 2, 1]}\n")
	d.file("rules.yaml", "rules:\n  - {name: fall, pattern: [3, 2, 1]}\n"+hourlyRule)
	// The first bars are older than any warm-up reads.
	d.hours("A", -60, -54)
	d.run("--nats", b.address, "--from", "earliest").hasRead(7).stop()
	visitor := d.run("--nats", b.address, "--rules", "visitor.yaml", "--checkpoint-interval", "100ms")
	d.hours("A", -2, -1)
	d.ticks("B", 3, 2, 1)
	s := d.store(b.address)
	visitor.hasRead(5).saves(s)
	visitor.stop()
	d.run("--nats", b.address)
	d.hours("A", 0, 0)
	if points := s.holds("fall B", "hourly A")[1].Points; points[6].Price != 46 || points[7].Price != 98 {
		t.Errorf("the window is %v", points)
	}
}

func TestTickDatedAheadMutesNoBars(t *testing.T) {
	// Six ticks a bar, and in the first bar one that is dated 50 minutes ahead.
	for name, bar := range map[string]time.Duration{"1m": time.Minute, "1h": time.Hour} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, 1)
			d.file("rules.yaml", "rules: [{name: bars, pattern: [1, 2, 3], sample: {bars: "+name+"}}]")
			i := d.run()
			start, step := lastHour.Add(-5*time.Hour), min(bar/6, 2*time.Minute)
			var ticks []*kgo.Record
			for n := range 4 {
				for k := range 6 {
					at := start.Add(time.Duration(n+1)*bar - time.Duration(6-k)*step)
					ticks = append(ticks, dated("A", at, 100+10*n+k))
					if n == 0 && k == 1 {
						ahead := dated("A", at.Add(50*time.Minute), 999)
						ahead.Timestamp = at
						ticks = append(ticks, ahead)
					}
				}
			}
			d.write(ticks...)
			i.logged("set a symbol's clock back")
			i.shows(`ctwatch_screened_ticks_total{finding="clock_set_back"} 1`)
			if points := d.store(i.nats()).holds("bars A")[0].Points; points[1].Price != 115 || points[2].Price != 125 {
				t.Errorf("the window is %v", points)
			}
		})
	}
}

func TestLateAlertsAreMarked(t *testing.T) {
	d := newDesk(t, 1)
	then := time.Now().Add(-6 * time.Hour)
	d.write(dated("OLD", then, 1), dated("OLD", then, 2), dated("OLD", then, 3))
	i := d.run("--from", "earliest")
	d.ticks("NEW", 1, 2, 3)
	for _, body := range d.store(i.nats()).bodies(2) {
		if strings.Contains(string(body), "stored") {
			t.Errorf("the stream holds %s", body)
		}
	}
	i.serves("/api/v1/alerts?symbol=OLD", http.StatusOK, `"stored":"`)
	lines := func(format string, n int) (lines []string) {
		p := d.tail("--nats", i.nats(), "--since", "1h", "--output", format)
		d.until(func() error {
			if lines = strings.Split(p.Stdout(), "\n"); len(lines) <= n {
				return fmt.Errorf("tail printed %q", lines)
			}
			return nil
		})
		return lines
	}
	if table := lines("table", 3); !strings.Contains(table[1], "late by 6h") || strings.Contains(table[2], "late by 6h") {
		t.Errorf("tail printed %q", table)
	}
	if got, want := lines("json", 2)[0], string(d.store(i.nats()).bodies(2)[0]); got != want {
		t.Errorf("tail printed %s, and the stream holds %s", got, want)
	}
}

//go:build integration

package notify

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/testbed"
)

func TestAlertmanagerRoutesGroupsAndSilences(t *testing.T) {
	d := newDesk(t)
	everyone, pager := d.receiver(nil), d.receiver(nil)
	manager := testbed.Alertmanager(t, fmt.Sprintf(`
route:
  receiver: everyone
  group_by: [alertname, late]
  group_wait: 8s
  group_interval: 1s
  routes: [{matchers: [my_desk=crypto], receiver: pager}]
receivers:
  - {name: everyone, webhook_configs: [{url: %q, send_resolved: false}]}
  - {name: pager, webhook_configs: [{url: %q, send_resolved: false}]}`, everyone.url, pager.url))
	silence, err := http.Post(manager+"/api/v2/silences", "application/json", strings.NewReader(fmt.Sprintf(
		`{"matchers":[{"name":"symbol","value":"MUTED","isRegex":false}],"startsAt":%q,"endsAt":%q,"createdBy":"test","comment":"test"}`,
		time.Now().Format(time.RFC3339), time.Now().Add(time.Hour).Format(time.RFC3339))))
	d.check(err)
	defer silence.Body.Close()

	p := d.notify("name: desk, alertmanager: " + manager)
	alerts := d.alerts("A", "B", "B", "MUTED", "OLD", "BTC")
	alerts[4].Time = time.Now().Add(-24 * time.Hour).UnixNano()
	alerts[5].Labels, alerts[5].Time = map[string]string{"my-desk": "crypto"}, time.Now().Add(time.Hour).UnixNano()
	d.store(alerts)
	d.awaitRequests(everyone, 2)

	// A second delivery of one alert must not notify again. The last alert's
	// group_wait gives it the time to.
	must(d.conn.JetStream.Publish(t.Context(), "ctwatch.alerts.again", alerts[0].AppendJSON(nil)))
	d.awaitMetrics(p, outcome("delivered", 6))
	last := d.alerts("LAST")
	last[0].Rule = "other"
	d.store(last)
	d.awaitAccepted(everyone, "LAST")

	for r, want := range map[*receiver][]string{everyone: {"A B B", "LAST", "OLD"}, pager: {"BTC"}} {
		if got := groups(d, r); !slices.Equal(got, want) {
			t.Errorf("notified of %q, want %q", got, want)
		}
	}
	d.awaitAccepted(everyone, `"summary":"A at 101.5: top"`, `"levels":"stop 103"`, `"summary":"Late by `, "/desk/?alert=1")
	silenced, err := http.Get(manager + "/api/v2/alerts?active=false&inhibited=false&unprocessed=false")
	d.check(err)
	defer silenced.Body.Close()
	if list := string(must(io.ReadAll(silenced.Body))); strings.Count(list, `"suppressed"`) != 1 || !strings.Contains(list, "MUTED") {
		t.Errorf("the silenced alerts are %s", list)
	}
}

// groups returns the symbols of each notification, all sorted.
func groups(d *desk, r *receiver) (all []string) {
	for _, got := range r.requests() {
		var notification struct {
			Alerts []struct{ Labels struct{ Symbol string } }
		}
		d.check(json.Unmarshal([]byte(got.body), &notification))
		var symbols []string
		for _, a := range notification.Alerts {
			symbols = append(symbols, a.Labels.Symbol)
		}
		slices.Sort(symbols)
		all = append(all, strings.Join(symbols, " "))
	}
	slices.Sort(all)
	return all
}

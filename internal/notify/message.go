package notify

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// item is an alert to deliver.
type item struct {
	*alert.Alert
	json     []byte // as stored
	sequence uint64 // in the stream; 0 for a test
}

// message is one request to a receiver.
type message struct {
	body   []byte
	header http.Header
	alerts int // how many it holds, from the first of those offered
}

// protocol is what differs between the kinds of receiver.
type protocol struct {
	compose  func(r *Receiver, items []item, now time.Time) message
	window   int           // the most alerts taken from NATS at a time
	interval time.Duration // the least from a reply to the next request
}

var protocols = map[string]protocol{
	Webhook:      {composeWebhook, 100, 0},
	Slack:        {composeSlack, 500, time.Second},
	Alertmanager: {composeAlertmanager, 100, 0},
}

// lateBy is the alert's age if that is past MaxAge, and otherwise 0. It counts
// from the tick, so an alert that matching itself raised late is late too.
func (r *Receiver) lateBy(it item, now time.Time) time.Duration {
	if age := now.Sub(time.Unix(0, it.Time)); r.MaxAge > 0 && age > r.MaxAge {
		return age
	}
	return 0
}

// link is the address of the alert's chart, or empty.
func (r *Receiver) link(it item) string {
	switch {
	case r.Dashboard == "":
		return ""
	case it.sequence == 0:
		return r.Dashboard + "/"
	}
	return fmt.Sprintf("%s/?alert=%d&id=%s", r.Dashboard, it.sequence, it.ID)
}

func formatPrice(price float64) string { return string(text.AppendNumber(nil, price)) }

// formatLevel drops the digits that arithmetic leaves behind.
func formatLevel(price float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(price, 'g', 8, 64), 64)
	return formatPrice(rounded)
}

// atPrice follows the symbol in a headline, as in "ACME broke down at 107.5".
func atPrice(it item) (words string) {
	if it.Direction == alert.Up || it.Direction == alert.Down { // anyone may have written to the stream
		words = " broke " + it.Direction
	}
	if it.Unpriced {
		return words
	}
	return words + " at " + formatPrice(it.TriggerPrice)
}

// testItem is a made-up alert with an id of its own, so that no receiver drops
// it as a repeat.
func testItem(now time.Time) item {
	a := &alert.Alert{
		Rule: "ctwatch-test", Symbol: "TEST", Kind: matchers.Exact, Time: now.UnixNano(), TriggerPrice: 100, Fit: 1, Severity: "info",
		Direction: alert.Up, Levels: []alert.Level{{Name: "stop", Price: 99}, {Name: "target", Price: 102}},
		Labels: map[string]string{"test": "true"}, Pattern: []float64{1, 2},
		Points:   []series.Point{{Time: now.Add(-time.Second).UnixNano(), Price: 99}, {Time: now.UnixNano(), Price: 100}},
		Position: tick.Position{Source: &tick.Source{Topic: "test"}},
	}
	_, _ = rand.Read(a.ID[:]) // it never fails
	return item{Alert: a, json: a.AppendJSON(nil)}
}

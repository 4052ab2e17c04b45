package notify

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

const alertmanagerPath = "/api/v2/alerts"

type postableAlert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

// composeAlertmanager turns events into what Alertmanager knows: states that
// last a while. They start now rather than at the tick, since an old start
// skips group_wait and an old end arrives as resolved.
func composeAlertmanager(r *Receiver, items []item, now time.Time) message {
	alerts := make([]postableAlert, len(items))
	for i, it := range items {
		age := r.lateBy(it, now)
		alerts[i] = postableAlert{alertLabels(it, age > 0), annotations(it, age), now.UTC(), now.UTC().Add(r.ResolveAfter), r.link(it)}
	}
	body, _ := json.Marshal(alerts) // strings and present times cannot fail
	return message{body: body, alerts: len(items)}
}

var notInLabelName = regexp.MustCompile(`[^a-zA-Z0-9_]`)

// alertLabels identify the alert. With its id among them, a repeated delivery
// is the same alert, and the rule's next match on the symbol is a new one.
func alertLabels(it item, late bool) map[string]string {
	labels := map[string]string{
		"alertname": it.Rule, "symbol": it.Symbol, "severity": it.Severity, "kind": it.Kind.String(),
		"alert_id": it.ID.String(), "source": "ctwatch", "late": fmt.Sprint(late),
	}
	for _, own := range slices.Sorted(maps.Keys(it.Labels)) {
		name := notInLabelName.ReplaceAllString(own, "_")
		for name == "" || name[0] <= '9' || strings.HasPrefix(name, "__") || labels[name] != "" {
			name = "label_" + name
		}
		labels[name] = it.Labels[own]
	}
	// A rule's own label of this name keeps it, since routes may depend on that.
	if _, taken := labels["direction"]; !taken && it.Direction != "" {
		labels["direction"] = it.Direction
	}
	return labels
}

func annotations(it item, lateBy time.Duration) map[string]string {
	notes := map[string]string{
		"summary": text.Printable(it.Symbol + atPrice(it) + ": " + it.Rule),
		"time":    string(text.AppendTime(nil, it.Time)),
	}
	if lateBy > 0 {
		notes["summary"] = "Late by " + clock.FormatAge(lateBy) + ": " + notes["summary"]
	}
	if !it.Unpriced {
		notes["trigger_price"], notes["fit"] = formatPrice(it.TriggerPrice), fmt.Sprintf("%.3f", it.Fit)
	}
	if it.Scale != "" {
		notes["scale"] = it.Scale
	}
	if it.Direction != "" {
		notes["direction"] = it.Direction
	}
	var levels []string
	for _, level := range it.Levels {
		levels = append(levels, level.Name+" "+formatLevel(level.Price))
	}
	if levels != nil {
		notes["levels"] = strings.Join(levels, ", ")
	}
	return notes
}

package notify

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

const (
	maxSection  = 3000 // bytes; Slack's limit, in characters
	maxMessage  = 9000 // bytes of text, after which a message takes no further alert
	maxInFull   = 5    // alerts in a message; more make a digest
	maxGroups   = 20   // in a digest, which keeps it under Slack's 50 blocks
	maxLateList = 20   // symbols named in a group of late alerts
	maxName     = 80   // characters shown of a symbol, rule or label
)

// composeSlack writes a few alerts in full, and more as a digest.
func composeSlack(r *Receiver, items []item, now time.Time) message {
	var sections []string
	var notice string // what a phone shows
	taken := len(items)
	if taken > maxInFull {
		sections, taken = digest(r, items, now)
		notice = sections[0]
	} else {
		var headlines []string
		for _, it := range items {
			sections, headlines = append(sections, inFull(r, it, now)), append(headlines, headline(r, it, now))
		}
		notice = strings.Join(headlines, "\n")
	}
	blocks := make([]any, len(sections))
	for i, section := range sections {
		// Verbatim keeps Slack from finding mentions and links in the text.
		blocks[i] = map[string]any{"type": "section", "text": map[string]any{"type": "mrkdwn", "text": section, "verbatim": true}}
	}
	body, _ := json.Marshal(map[string]any{"text": notice, "blocks": blocks, "unfurl_links": false}) // strings cannot fail
	return message{body: body, alerts: taken}
}

var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "`", "'")

// literal shows users' text as code, in which Slack finds no formatting.
func literal(s string) string {
	shown := []rune(text.Printable(s))
	if len(shown) > maxName {
		shown = append(shown[:maxName], '…')
	}
	return "`" + slackEscaper.Replace(string(shown)) + "`"
}

func slackLink(address, label string) string {
	return "<" + slackEscaper.Replace(address) + "|" + label + ">"
}

func headline(r *Receiver, it item, now time.Time) string {
	line := literal(it.Symbol) + atPrice(it) + ": " + literal(it.Rule)
	if age := r.lateBy(it, now); age > 0 {
		return "*Late by " + clock.FormatAge(age) + ":* " + line
	}
	return line
}

func severity(it item) string {
	if slices.Contains(severities, it.Severity) {
		return it.Severity
	}
	return "unknown severity"
}

func slackTime(ns int64) string { return time.Unix(0, ns).UTC().Format("2 Jan 15:04:05 UTC") }

func inFull(r *Receiver, it item, now time.Time) string {
	facts := []string{severity(it), it.Kind.String()}
	if !it.Unpriced {
		facts = append(facts, fmt.Sprintf("fit %.3f", it.Fit))
	}
	if it.Scale != "" {
		facts = append(facts, "scale "+literal(it.Scale))
	}
	facts = append(facts, slackTime(it.Time))
	var levels, labels []string
	for _, level := range it.Levels {
		levels = append(levels, literal(level.Name)+" "+formatLevel(level.Price))
	}
	for _, name := range slices.Sorted(maps.Keys(it.Labels)) {
		labels = append(labels, literal(name+"="+it.Labels[name]))
	}
	section := headline(r, it, now)
	if link := r.link(it); link != "" {
		section += " · " + slackLink(link, "chart")
	}
	for _, line := range [][]string{levels, facts, labels} {
		separator := "\n"
		for _, part := range line {
			if len(section)+len(separator)+len(part) > maxSection-len(" …") {
				return section + " …"
			}
			section, separator = section+separator+part, " · "
		}
	}
	return section
}

// group is the alerts of a digest that have one rule, and are all fresh or all late.
type group struct {
	first          item
	late           bool
	count          int
	oldest, newest int64
	entries        []string
}

// digest names each fresh alert and sums up the late ones, as far as a message
// has room. It returns how many alerts it holds.
func digest(r *Receiver, items []item, now time.Time) (sections []string, taken int) {
	var groups []*group
	size, late := 0, 0
	for _, it := range items {
		isLate := r.lateBy(it, now) > 0
		i := slices.IndexFunc(groups, func(g *group) bool {
			return g.first.Rule == it.Rule && g.first.Severity == it.Severity && g.late == isLate
		})
		if size > maxMessage || i < 0 && len(groups) == maxGroups {
			break
		}
		if i < 0 {
			i, groups = len(groups), append(groups, &group{first: it, late: isLate, oldest: it.Time, newest: it.Time})
			size += len(groups[i].heading(r, now))
		}
		g := groups[i]
		g.count, g.oldest, g.newest = g.count+1, min(g.oldest, it.Time), max(g.newest, it.Time)
		if !isLate || g.count <= maxLateList {
			entry := literal(it.Symbol) + atPrice(it)
			g.entries, size = append(g.entries, entry), size+len(entry)+len(", ")
		}
		if isLate {
			late++
		}
		taken++
	}
	title := "*" + text.Count(taken, "alert") + "*"
	if late > 0 {
		title += fmt.Sprintf(", %d of them late", late)
	}
	sections = []string{title}
	for _, g := range groups {
		sections = append(sections, g.sections(r, now)...)
	}
	return sections, taken
}

func (g *group) heading(r *Receiver, now time.Time) string {
	line := fmt.Sprintf("%s · %s · %s · from %s", literal(g.first.Rule), severity(g.first), text.Count(g.count, "alert"), slackTime(g.oldest))
	if g.late {
		line = "*Late by " + clock.FormatAge(now.Sub(time.Unix(0, g.newest))) + " or more:* " + line
	}
	if r.Dashboard != "" && len(g.first.Rule) <= 256 {
		line += " · " + slackLink(r.Dashboard+"/?rule="+url.QueryEscape(g.first.Rule), "charts")
	}
	return line
}

func (g *group) sections(r *Receiver, now time.Time) (sections []string) {
	entries := g.entries
	if more := g.count - len(entries); more > 0 {
		entries = append(entries, fmt.Sprintf("and %d more", more))
	}
	section, separator := g.heading(r, now), "\n"
	for _, entry := range entries {
		if len(section)+len(separator)+len(entry) > maxSection {
			sections, section, separator = append(sections, section), "", ""
		}
		section, separator = section+separator+entry, ", "
	}
	return append(sections, section)
}

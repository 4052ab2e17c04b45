// Package sink stores alerts in NATS JetStream and reads them back.
package sink

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Names say where alerts are stored: in Stream, on the subjects
// Prefix.<source>.<rule>.<symbol>.
type Names struct {
	Stream string
	Prefix string
}

// The default names for live alerts, and for those of a replay.
var (
	LiveNames   = Names{"CTWATCH_ALERTS", "ctwatch.alerts"}
	ReplayNames = Names{"CTWATCH_REPLAY", "ctwatch.replay"}
)

// StatePrefix is kept for the subjects of checkpoints.
const StatePrefix = "ctwatch.state"

// maxName bounds a stream's name and a prefix, which keeps every subject far
// below the length at which a server closes the connection.
const maxName = 128

// Validate refuses names that NATS would.
func (n Names) Validate() error {
	if n.Stream == "" || len(n.Stream) > maxName || Escape(n.Stream) != n.Stream || strings.ContainsAny(n.Stream, `/\`) {
		return fmt.Errorf(`the stream name %s must have 1 to %d bytes, and no spaces or any of . * > %% / \`, text.Excerpt(n.Stream), maxName)
	}
	for token := range strings.SplitSeq(n.Prefix, ".") {
		if token == "" || len(n.Prefix) > maxName || Escape(token) != token {
			return fmt.Errorf("the subject prefix %s must be words joined by dots, at most %d bytes, with no spaces or any of * > %%", text.Excerpt(n.Prefix), maxName)
		}
	}
	if overlap(n.Prefix, StatePrefix) {
		return fmt.Errorf("the subject prefix %s would overlap the checkpoints under %s", text.Excerpt(n.Prefix), StatePrefix)
	}
	return nil
}

func overlap(a, b string) bool {
	return strings.HasPrefix(a+".", b+".") || strings.HasPrefix(b+".", a+".")
}

// Subject is the subject of a rule's alerts for a symbol.
func (n Names) Subject(source tick.Source, rule, symbol string) string {
	return n.Prefix + "." + SourceToken(source) + "." + Escape(rule) + "." + Escape(symbol)
}

// Filter is the subject filter for a rule and a symbol. Empty means any.
func (n Names) Filter(rule, symbol string) string {
	token := func(s string) string {
		if s == "" {
			return "*"
		}
		return Escape(s)
	}
	return n.Prefix + ".*." + token(rule) + "." + token(symbol)
}

// SourceToken is the one token for a topic and partition, such as "ticks-2",
// or for a file.
func SourceToken(s tick.Source) string {
	if s.Topic == "" {
		return Escape(filepath.Base(s.File))
	}
	return Escape(s.Topic) + "-" + strconv.Itoa(s.Partition)
}

// Escape percent-escapes every byte that would split or break a subject token.
// url.PathUnescape is its inverse.
func Escape(s string) string {
	first := 0
	for first < len(s) && !breaksToken(s[first]) {
		first++
	}
	if first == len(s) {
		return s
	}
	const digits = "0123456789ABCDEF"
	out := append(make([]byte, 0, len(s)+8), s[:first]...)
	for _, b := range []byte(s[first:]) {
		if breaksToken(b) {
			out = append(out, '%', digits[b>>4], digits[b&15])
		} else {
			out = append(out, b)
		}
	}
	return string(out)
}

func breaksToken(b byte) bool {
	return b <= ' ' || b == 0x7f || b == '.' || b == '*' || b == '>' || b == '%'
}

package stream

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// patternInterval is how often a group with patterns lists the cluster's topics.
const patternInterval = 3 * time.Second

// IsTopicPattern reports whether a name has a * for any characters, or a ? for one.
func IsTopicPattern(name string) bool { return strings.ContainsAny(name, "*?") }

// CheckTopicPattern refuses what is neither a topic's name nor a pattern.
func CheckTopicPattern(pattern string) error {
	if CheckTopicName(strings.NewReplacer("*", "x", "?", "x").Replace(pattern)) != nil {
		return fmt.Errorf("topic %s: a name is 1 to 249 letters, digits, dots, hyphens or underscores, and a pattern may also have * and ?", text.Excerpt(pattern))
	}
	return nil
}

// MatchTopic reports whether a checked name or pattern selects a topic. A
// leading underscore, as in _schemas, must be spelled out.
func MatchTopic(pattern, topic string) bool {
	matches, _ := path.Match(pattern, topic)
	return matches && (pattern[0] == '_' || !strings.HasPrefix(topic, "_"))
}

// ExpandTopics replaces each pattern with the topics that it selects, in order
// and with none twice. If one selects none, the error is an *UnknownTopicError,
// and comes with the other topics.
func (c *Client) ExpandTopics(ctx context.Context, patterns []string) (topics []string, err error) {
	if !slices.ContainsFunc(patterns, IsTopicPattern) {
		return patterns, nil
	}
	var all []string
	if err := c.retry(ctx, func() (err error) {
		all, err = c.TopicNames(ctx)
		return err
	}); err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for _, pattern := range patterns {
		selected := []string{pattern}
		if IsTopicPattern(pattern) {
			selected = slices.DeleteFunc(slices.Clone(all), func(topic string) bool { return !MatchTopic(pattern, topic) })
		}
		if len(selected) == 0 && err == nil {
			err = &UnknownTopicError{Topic: pattern, Others: all}
		}
		for _, topic := range selected {
			if !seen[topic] {
				seen[topic], topics = true, append(topics, topic)
			}
		}
	}
	return topics, err
}

// Topics returns what the member subscribes to: its names, and the topics that
// its patterns selected at the last Subscribe.
func (g *Group) Topics() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.subscribed
}

// Subscribe brings Topics up to date, with the errors of ExpandTopics. Run does
// so every few seconds.
func (g *Group) Subscribe(ctx context.Context) error {
	topics, err := g.client.ExpandTopics(ctx, g.config.Topics)
	if topics == nil {
		return err
	}
	topics = slices.Clone(topics)
	// A broker that is behind must not take away a topic that is being read.
	for _, source := range g.owned() {
		topics = append(topics, source.Topic)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.subscribed = slices.Compact(slices.Sorted(slices.Values(topics)))
	return err
}

func (g *Group) followPatterns(ctx context.Context) {
	for slices.ContainsFunc(g.config.Topics, IsTopicPattern) && ctx.Err() == nil {
		_ = g.Subscribe(ctx) // the membership reports an outage
		clock.Sleep(ctx, patternInterval)
	}
}

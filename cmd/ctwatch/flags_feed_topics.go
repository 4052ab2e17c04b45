package main

import (
	"gopkg.in/yaml.v3"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/schema"
	"ctwatch/internal/stream"
	"ctwatch/internal/yamlfile"
)

var topicFeedKeys = []string{"feed", "mapping", "symbol", "timezone", "schema", "schema-message", "schema-framing"}

// topicFormats reads the settings' feeds: what differs from the flags, for each
// topic or pattern.
func (f *feedFlags) topicFormats(a *app, mapping *feed.Mapping) (formats []feed.TopicFormat, _ error) {
	_, err := a.settings.Section("feeds", func(d *yamlfile.Decoder, n *yaml.Node) {
		for _, entry := range d.Pairs(n, "feeds") {
			pattern, before := entry.Key.Value, d.Failures()
			if err := stream.CheckTopicPattern(pattern); err != nil {
				d.Errorf(entry.Key, "%v", err)
			}
			own, ownMapping := f.overridden(d, entry.Value, mapping)
			if d.Failures() > before {
				continue
			}
			format, err := own.compile(ownMapping, nil)
			if err != nil {
				d.Errorf(entry.Key, "%s: %v", pattern, err)
			}
			formats = append(formats, feed.TopicFormat{Selects: func(topic string) bool { return stream.MatchTopic(pattern, topic) }, Format: format})
		}
	})
	if err != nil {
		return nil, usageError{err}
	}
	return formats, nil
}

// overridden returns the flags and the mapping as one entry of feeds has them.
// An entry that is a single word names a preset.
func (f *feedFlags) overridden(d *yamlfile.Decoder, n *yaml.Node, mapping *feed.Mapping) (*feedFlags, *feed.Mapping) {
	fields := map[string]*yaml.Node{"feed": n}
	if yamlfile.Resolve(n).Kind != yaml.ScalarNode {
		fields = d.Fields(d.Pairs(n, "a topic's feed"), topicFeedKeys)
	}
	own := *f
	own.schemas = new(*f.schemas)
	if fields["feed"] != nil || fields["mapping"] != nil {
		own.feed, mapping = "", nil
	}
	if fields["mapping"] != nil {
		mapping = &feed.Mapping{}
		mapping.Read(d, fields["mapping"])
	}
	if fields["schema"] != nil {
		own.schemas = &schemaFlags{cmd: f.schemas.cmd, framing: new(string(schema.AutoFraming))}
	}
	if framing := fields["schema-framing"]; framing != nil {
		if i, ok := d.Choice(framing, "schema-framing", framings); ok {
			own.schemas.framing = &framings[i]
		}
	}
	for key, value := range map[string]*string{
		"feed": &own.feed, "symbol": &own.symbol, "timezone": &own.timezone, "schema": &own.schemas.file, "schema-message": &own.schemas.message,
	} {
		if fields[key] != nil {
			*value, _ = d.Text(fields[key], key)
		}
	}
	return &own, mapping
}

package stream

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createtopics"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// TopicID tells a topic from an earlier one of the same name. It is zero where
// the broker gives none, as before Kafka 2.8.
type TopicID [16]byte

// String spells the id as Kafka's tools do.
func (id TopicID) String() string { return base64.RawURLEncoding.EncodeToString(id[:]) }

// Replaces reports whether both ids are known and differ.
func (id TopicID) Replaces(old TopicID) bool {
	return id != old && id != TopicID{} && old != TopicID{}
}

// Topic describes a topic at one moment.
type Topic struct {
	Name       string
	ID         TopicID
	Partitions int
}

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

// CheckTopicName refuses a name that no topic can have.
func CheckTopicName(name string) error {
	if !topicName.MatchString(name) || name == "." || name == ".." {
		return fmt.Errorf("topic %s: a name is 1 to 249 letters, digits, dots, hyphens or underscores", text.Excerpt(name))
	}
	return nil
}

// Topic looks a topic up, without creating it. The error for one that does not
// exist is an *UnknownTopicError.
func (c *Client) Topic(ctx context.Context, name string) (Topic, error) {
	if err := CheckTopicName(name); err != nil {
		return Topic{}, err
	}
	var topics map[string]Topic
	err := c.retry(ctx, func() (err error) {
		if err = c.refresh(ctx, name); err == nil {
			topics, err = c.cachedTopics([]string{name})
		}
		return err
	})
	topic, exists := topics[name]
	if err == nil && !exists {
		others, _ := c.TopicNames(ctx) // only a hint
		err = &UnknownTopicError{Topic: name, Others: slices.DeleteFunc(others, func(other string) bool { return other == name })}
	}
	topic.Name = name
	return topic, err
}

// cachedTopics asks no broker. It leaves out the topics that do not exist.
func (c *Client) cachedTopics(names []string) (map[string]Topic, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	topics := map[string]Topic{}
	for _, name := range names {
		if v := c.view(name); v.err == nil && len(v.partitions) > 0 {
			topics[name] = Topic{name, v.id, len(v.partitions)}
		} else if v.err != nil && !errors.Is(v.err, errNoTopic) {
			return nil, fmt.Errorf("topic %q: %w", name, v.err)
		}
	}
	return topics, nil
}

// TopicNames lists the topics that the client may see, in order, without Kafka's own.
func (c *Client) TopicNames(ctx context.Context) (names []string, err error) {
	all, err := askAny[*metadataResponse](ctx, c, &metadataRequest{})
	if err != nil {
		return nil, err
	}
	for _, topic := range all.Topics {
		if !topic.Internal {
			names = append(names, topic.Name)
		}
	}
	slices.Sort(names)
	return names, nil
}

// CreateTopic makes a topic with the cluster's default replication, unless it
// exists, and waits until its partitions have leaders.
func (c *Client) CreateTopic(ctx context.Context, name string, partitions int) error {
	if err := CheckTopicName(name); err != nil {
		return err
	}
	request := &createtopics.Request{
		TimeoutMs: int32(c.config.Timeout.Milliseconds()),
		Topics:    []createtopics.RequestTopic{{Name: name, NumPartitions: int32(partitions), ReplicationFactor: -1}},
	}
	err := c.retry(ctx, func() error { return c.create(ctx, request) })
	if errors.Is(err, kafka.TopicAlreadyExists) {
		partitions, err = 1, nil
	}
	if err != nil {
		return fmt.Errorf("creating topic %q: %w", name, err)
	}
	for partition := range partitions {
		if _, err := c.Offsets(ctx, tick.Source{Topic: name, Partition: partition}); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) create(ctx context.Context, request *createtopics.Request) error {
	cluster, err := askAny[*metadataResponse](ctx, c, &metadataRequest{Topics: []topicRef{}})
	if err != nil {
		return err
	}
	controller := cmp.Or(cluster.address(cluster.Controller), c.candidates()[0])
	response, err := ask[*createtopics.Response](ctx, c, route{controller, forRequests}, request)
	if err != nil {
		return err
	}
	for _, topic := range response.Topics {
		if err := explained(topic.ErrorCode, topic.ErrorMessage); err != nil {
			return err
		}
	}
	return nil
}

package stream

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/metadata"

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
	topic := Topic{Name: name}
	err := c.retry(ctx, func() error {
		counts, err := c.partitionCounts(ctx, []string{name})
		if topic.Partitions = counts[name]; err == nil && topic.Partitions > 0 {
			topic.ID, err = c.topicID(ctx, name)
		}
		return err
	})
	if err == nil && topic.Partitions == 0 {
		err = c.unknownTopic(ctx, name)
	}
	return topic, err
}

func (c *Client) unknownTopic(ctx context.Context, name string) error {
	unknown := &UnknownTopicError{Topic: name}
	if all, err := c.metadata(ctx, nil); err == nil {
		for _, topic := range all.Topics {
			if !topic.IsInternal && topic.Name != name {
				unknown.Others = append(unknown.Others, topic.Name)
			}
		}
		slices.Sort(unknown.Others)
	}
	return unknown
}

// metadata describes the named topics; nil names them all.
func (c *Client) metadata(ctx context.Context, topics []string) (*metadata.Response, error) {
	response, err := ask[*metadata.Response](ctx, c, anyBroker, &metadata.Request{TopicNames: topics})
	if err != nil {
		return nil, err
	}
	var present []string
	for _, broker := range response.Brokers {
		present = append(present, hostPort(broker.Host, broker.Port))
	}
	c.learn(present)
	return response, nil
}

func hostPort(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

func brokerAddress(cluster *metadata.Response, id int32) (address string, ok bool) {
	for _, broker := range cluster.Brokers {
		if broker.NodeID == id {
			return hostPort(broker.Host, broker.Port), true
		}
	}
	return "", false
}

// partitionCounts leaves out the topics that do not exist.
func (c *Client) partitionCounts(ctx context.Context, topics []string) (map[string]int, error) {
	response, err := c.metadata(ctx, topics)
	if err != nil {
		return nil, err
	}
	counts := map[string]int{}
	for _, topic := range response.Topics {
		if err := codeError(topic.ErrorCode); err == nil {
			counts[topic.Name] = len(topic.Partitions)
		} else if !errors.Is(err, kafka.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %q: %w", topic.Name, err)
		}
	}
	return counts, nil
}

// topicID sends Metadata v10, which is newer than kafka-go.
func (c *Client) topicID(ctx context.Context, name string) (id TopicID, err error) {
	const version = 10
	request := writer{flexible: true}
	request.count(1)
	request.id(TopicID{})
	request.string(name)
	request.tags()
	request.int8(0)  // do not create it
	request.int16(0) // nor list what we may do to the cluster and the topic
	request.tags()
	var code int16
	err = c.useAny(ctx, func(cn *conn) error {
		if cn.newest[protocol.Metadata] < version {
			return nil
		}
		frame, r, err := cn.callRaw(ctx, protocol.Metadata, version, &request, 0)
		if err != nil {
			return err
		}
		defer frame.release()
		if id, code = readTopicID(&r); r.failed {
			return cn.garbled(protocol.Metadata)
		}
		return nil
	})
	if err == nil && code != 0 {
		err = fmt.Errorf("topic %q: %w", name, codeError(code))
	}
	return id, err
}

func readTopicID(r *reader) (id TopicID, code int16) {
	r.int32() // throttle
	for range r.count() {
		r.int32()  // broker
		r.string() // host
		r.int32()  // port
		r.string() // rack
		r.tags()
	}
	r.string() // cluster
	r.int32()  // controller
	r.count()  // topics
	code = r.int16()
	r.string() // name
	return r.id(), code
}

// leaderCache lets the partitions of a topic share one metadata request when
// they all start, or all lose their broker, at once.
type leaderCache struct {
	turn   chan struct{} // a lock that can be waited for with a context
	topics map[string]cachedLeaders
}

type cachedLeaders struct {
	cluster *metadata.Response
	at      time.Time
}

func newLeaderCache() leaderCache {
	return leaderCache{turn: make(chan struct{}, 1), topics: map[string]cachedLeaders{}}
}

// leader returns the address of the broker that leads a partition.
func (c *Client) leader(ctx context.Context, source tick.Source) (string, error) {
	const fresh = 100 * time.Millisecond
	select {
	case c.leaders.turn <- struct{}{}:
		defer func() { <-c.leaders.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	cached := c.leaders.topics[source.Topic]
	if time.Since(cached.at) > fresh {
		cluster, err := c.metadata(ctx, []string{source.Topic})
		if err != nil {
			return "", err
		}
		cached = cachedLeaders{cluster, time.Now()}
		c.leaders.topics[source.Topic] = cached
	}
	for _, topic := range cached.cluster.Topics {
		if err := codeError(topic.ErrorCode); err != nil {
			return "", err
		}
		for _, p := range topic.Partitions {
			if int(p.PartitionIndex) != source.Partition {
				continue
			}
			if address, ok := brokerAddress(cached.cluster, p.LeaderID); ok {
				return address, nil
			}
			return "", codeError(int16(kafka.LeaderNotAvailable))
		}
	}
	return "", codeError(int16(kafka.UnknownTopicOrPartition))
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
	cluster, err := c.metadata(ctx, []string{})
	if err != nil {
		return err
	}
	controller, _ := brokerAddress(cluster, cluster.ControllerID) // else anyBroker
	response, err := ask[*createtopics.Response](ctx, c, controller, request)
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

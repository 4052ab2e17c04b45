package stream

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/consumer"

	"ctwatch/internal/tick"
)

// member is what the leader knows of a member of its group.
type member struct {
	id     string
	topics []string
	owned  []tick.Source
}

// assign returns each member's partitions: evenly, and moving few, since a
// move costs a checkpoint and a restore. A partition that must move goes to
// nobody for now. Its owner lets go and joins again, and that second
// rebalance hands it on, so two members never hold it at once.
func assign(members []member, counts map[string]int) [][]tick.Source {
	shares := make([][]tick.Source, len(members))
	owners := map[tick.Source]int{}
	for i, m := range members {
		for _, source := range m.owned {
			if _, taken := owners[source]; !taken && source.Partition < counts[source.Topic] && slices.Contains(m.topics, source.Topic) {
				shares[i] = append(shares[i], source)
			}
			owners[source] = i
		}
	}
	lightest := func(topic string) int {
		best := -1
		for i, m := range members {
			if slices.Contains(m.topics, topic) && (best < 0 || len(shares[i]) < len(shares[best])) {
				best = i
			}
		}
		return best
	}
	for _, topic := range slices.Sorted(maps.Keys(counts)) {
		for partition := range counts[topic] {
			source := tick.Source{Topic: topic, Partition: partition}
			if _, taken := owners[source]; !taken {
				if i := lightest(topic); i >= 0 {
					shares[i] = append(shares[i], source)
				}
			}
		}
	}
	for moveOne(shares, lightest) {
	}
	for i := range shares {
		shares[i] = slices.DeleteFunc(shares[i], func(source tick.Source) bool {
			owner, taken := owners[source]
			return taken && owner != i
		})
		slices.SortFunc(shares[i], compareSources)
	}
	return shares
}

// moveOne makes the move that evens the shares most, if any does.
func moveOne(shares [][]tick.Source, lightest func(topic string) int) bool {
	gain, from, to, which := 1, 0, 0, 0
	for i, share := range shares {
		// From the back, where the partitions that nobody holds yet are.
		for j, source := range slices.Backward(share) {
			if j+1 < len(share) && share[j+1].Topic == source.Topic {
				continue
			}
			if k := lightest(source.Topic); len(share)-len(shares[k]) > gain {
				gain, from, to, which = len(share)-len(shares[k]), i, k, j
			}
		}
	}
	if gain > 1 {
		shares[to] = append(shares[to], shares[from][which])
		shares[from] = slices.Delete(shares[from], which, which+1)
	}
	return gain > 1
}

func compareSources(a, b tick.Source) int {
	return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.Partition, b.Partition))
}

// Members speak Kafka's consumer protocol, so that its tools can show who owns
// what. Version 1 has the partitions that a member holds.
const consumerProtocol = 1

func encodeSubscription(topics []string, owned []tick.Source) ([]byte, error) {
	return protocol.Marshal(consumerProtocol, consumer.Subscription{Version: consumerProtocol, Topics: topics, OwnedPartitions: byTopic(owned)})
}

func decodeSubscription(id string, data []byte) (member, error) {
	var s consumer.Subscription
	if err := protocol.Unmarshal(data, consumerProtocol, &s); err != nil {
		return member{}, fmt.Errorf("reading the subscription of member %q: %w", id, err)
	}
	return member{id: id, topics: s.Topics, owned: flatten(s.OwnedPartitions)}, nil
}

func encodeAssignment(share []tick.Source) ([]byte, error) {
	return protocol.Marshal(consumerProtocol, consumer.Assignment{Version: consumerProtocol, AssignedPartitions: byTopic(share)})
}

func decodeAssignment(data []byte) ([]tick.Source, error) {
	var a consumer.Assignment
	if len(data) == 0 {
		return nil, nil
	}
	if err := protocol.Unmarshal(data, consumerProtocol, &a); err != nil {
		return nil, fmt.Errorf("reading the assignment: %w", err)
	}
	return flatten(a.AssignedPartitions), nil
}

func byTopic(sorted []tick.Source) (topics []consumer.TopicPartition) {
	for _, source := range sorted {
		if len(topics) == 0 || topics[len(topics)-1].Topic != source.Topic {
			topics = append(topics, consumer.TopicPartition{Topic: source.Topic})
		}
		last := &topics[len(topics)-1]
		last.Partitions = append(last.Partitions, int32(source.Partition))
	}
	return topics
}

func flatten(topics []consumer.TopicPartition) (sorted []tick.Source) {
	for _, topic := range topics {
		for _, partition := range topic.Partitions {
			sorted = append(sorted, tick.Source{Topic: topic.Topic, Partition: int(partition)})
		}
	}
	slices.SortFunc(sorted, compareSources)
	return sorted
}

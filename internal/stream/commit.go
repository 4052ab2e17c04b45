package stream

import (
	"context"
	"fmt"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"

	"ctwatch/internal/tick"
)

// commit is one partition's share of a request.
type commit struct {
	claim *Claim
	next  int64
	epoch int32
}

// Commit records next as the group's position in the partition, with the leader
// epoch that it was reached under. It waits out a rebalance, and fails with
// ErrLost if the group has dropped the member.
func (c *Claim) Commit(ctx context.Context, next int64, epochs ...EpochStart) error {
	err := c.group.client.retry(ctx, func() error {
		codes, err := c.group.commits.do(ctx, commit{c, next, EpochAt(epochs, next-1)})
		code, answered := codes[c.Source]
		switch {
		case c.group.current().member != c.member, code == int16(kafka.UnknownMemberId):
			return ErrLost
		case err != nil:
			return err
		case !answered:
			return errLeftOut
		case rebalancing(codeError(code)):
			return unavailable{codeError(code)}
		}
		return codeError(code)
	})
	if err != nil {
		return fmt.Errorf("%s: committing offset %d: %w", c.Source, next, err)
	}
	return nil
}

// sendCommits returns each partition's error code.
func (g *Group) sendCommits(commits []commit) (map[tick.Source]int16, error) {
	s := g.current()
	request := &offsetcommit.Request{GroupID: g.config.ID, GenerationID: s.generation, MemberID: s.member, RetentionTimeMs: none}
	added := map[tick.Source]bool{}
	for _, c := range slices.Backward(commits) { // a partition's last one counts
		source := c.claim.Source
		if c.claim.member != s.member || added[source] {
			continue
		}
		added[source] = true
		i := slices.IndexFunc(request.Topics, func(t offsetcommit.RequestTopic) bool { return t.Name == source.Topic })
		if i < 0 {
			i, request.Topics = len(request.Topics), append(request.Topics, offsetcommit.RequestTopic{Name: source.Topic})
		}
		request.Topics[i].Partitions = append(request.Topics[i].Partitions, offsetcommit.RequestPartition{
			PartitionIndex: int32(source.Partition), CommittedOffset: c.next, CommittedLeaderEpoch: c.epoch,
		})
	}
	if len(added) == 0 {
		return nil, ErrLost
	}
	response, err := ask[*offsetcommit.Response](g.client.open, g.client, route{s.coordinator, forRequests}, request)
	if err != nil {
		return nil, err
	}
	codes := map[tick.Source]int16{}
	for _, topic := range response.Topics {
		for _, p := range topic.Partitions {
			codes[tick.Source{Topic: topic.Name, Partition: int(p.PartitionIndex)}] = p.ErrorCode
		}
	}
	return codes, nil
}

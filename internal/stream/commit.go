package stream

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"
	"github.com/segmentio/kafka-go/protocol/offsetfetch"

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

// groupPartition names a committed offset.
type groupPartition struct {
	group  string
	source tick.Source
}

type committedOffsets map[groupPartition]offsetfetch.ResponsePartition

// Committed returns the next offset that a group has said it will read, if it
// has said any, and the epoch of the record before, if it has said that.
func (c *Client) Committed(ctx context.Context, group string, source tick.Source) (offset int64, epochs []EpochStart, ok bool, err error) {
	var all committedOffsets
	err = c.retry(ctx, func() (err error) {
		all, err = c.committed.do(ctx, group)
		return cmp.Or(err, codeError(all[groupPartition{group, source}].ErrorCode))
	})
	if err != nil {
		return 0, nil, false, fmt.Errorf("%s: reading the offset of group %q: %w", source, group, err)
	}
	answer, ok := all[groupPartition{group, source}]
	if answer.CommittedOffset > 0 && answer.ComittedLeaderEpoch >= 0 {
		epochs = []EpochStart{{answer.ComittedLeaderEpoch, answer.CommittedOffset - 1}}
	}
	return max(answer.CommittedOffset, 0), epochs, ok && answer.CommittedOffset >= 0, nil
}

// askCommitted reads all the offsets of some groups.
func (c *Client) askCommitted(groups []string) (committedOffsets, error) {
	all := committedOffsets{}
	slices.Sort(groups)
	for _, group := range slices.Compact(groups) {
		coordinator, err := c.coordinator(c.open, group)
		if err == nil {
			err = c.pool(route{coordinator, forRequests}).use(c.open, c.open, func(ctx context.Context, cn *conn) error { return all.read(ctx, cn, group) })
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (all committedOffsets) read(ctx context.Context, cn *conn, group string) error {
	const firstWithEpochs = 5
	request := &offsetfetch.Request{GroupID: group}
	response, err := call[*offsetfetch.Response](ctx, cn, request)
	if err != nil || response.ErrorCode == int16(kafka.GroupIdNotFound) {
		return err
	}
	for _, topic := range response.Topics {
		for _, p := range topic.Partitions {
			if cn.version(request) < firstWithEpochs {
				p.ComittedLeaderEpoch = noEpoch
			}
			all[groupPartition{group, tick.Source{Topic: topic.Name, Partition: int(p.PartitionIndex)}}] = p
		}
	}
	return codeError(response.ErrorCode)
}

// coordinator returns the address of the broker that runs a group.
func (c *Client) coordinator(ctx context.Context, group string) (string, error) {
	response, err := askAny[*findcoordinator.Response](ctx, c, &findcoordinator.Request{Key: group})
	if err != nil {
		return "", err
	}
	return hostPort(response.Host, response.Port), codeError(response.ErrorCode)
}

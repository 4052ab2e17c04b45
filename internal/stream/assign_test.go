package stream

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"ctwatch/internal/tick"
)

// From any start, rebalances settle with every partition owned once, and none
// is ever given to a member while another holds it.
func TestAssignmentSettlesWithoutOverlap(t *testing.T) {
	topics := []string{"a", "b", "c"}
	rapid.Check(t, func(t *rapid.T) {
		alike := rapid.Bool().Draw(t, "same topics")
		members := make([]member, rapid.IntRange(1, 6).Draw(t, "members"))
		for i := range members {
			if members[i].topics = topics; !alike && i > 0 {
				members[i].topics = rapid.SliceOfNDistinct(rapid.SampledFrom(topics), 1, 3, rapid.ID).Draw(t, "topics")
			}
		}
		counts, total := map[string]int{}, 0
		for _, topic := range topics {
			counts[topic] = rapid.IntRange(0, 12).Draw(t, "partitions")
			total += counts[topic]
			for partition := range counts[topic] + 1 { // one that no longer exists, too
				if i := rapid.IntRange(-1, len(members)-1).Draw(t, "owner"); i >= 0 {
					members[i].owned = append(members[i].owned, tick.Source{Topic: topic, Partition: partition})
				}
			}
		}
		rounds := 1
		for ; rebalance(t, members, counts); rounds++ {
			if alike && rounds == 2 || rounds > 6 {
				t.Fatalf("still moving after %d rounds", rounds)
			}
		}
		var sizes []int
		for _, m := range members {
			sizes, total = append(sizes, len(m.owned)), total-len(m.owned)
		}
		if total != 0 || alike && slices.Max(sizes)-slices.Min(sizes) > 1 {
			t.Fatalf("shares %v leave %d partitions", sizes, total)
		}
	})
}

// rebalance applies one assignment and reports whether a member gave something up.
func rebalance(t *rapid.T, members []member, counts map[string]int) (revoked bool) {
	shares := assign(members, counts)
	for i, share := range shares {
		for _, source := range share {
			for j, other := range members {
				if j != i && (slices.Contains(other.owned, source) || slices.Contains(shares[j], source)) {
					t.Fatalf("%v is given to %d while %d has it", source, i, j)
				}
			}
			if !slices.Contains(members[i].topics, source.Topic) || source.Partition >= counts[source.Topic] {
				t.Fatalf("%v is given to %d, who reads %v of %v", source, i, members[i].topics, counts)
			}
		}
	}
	for i, share := range shares {
		revoked = revoked || slices.ContainsFunc(members[i].owned, func(s tick.Source) bool { return !slices.Contains(share, s) })
		members[i].owned = share
	}
	return revoked
}

package testbed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// OffsetsTopic has one partition, whose leader coordinates every group.
const OffsetsTopic = "__consumer_offsets"

// Metadata returns what one broker believes of the cluster and all its topics.
func (k *Kafka) Metadata(ctx context.Context, broker int) (*kmsg.MetadataResponse, error) {
	client, err := k.Client(kgo.SeedBrokers(k.Brokers[broker]))
	if err != nil {
		return nil, err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	return kmsg.NewPtrMetadataRequest().RequestWith(ctx, client.SeedBrokers()[0])
}

// Partition is a partition's leader and replicas.
type Partition = kmsg.MetadataResponseTopicPartition

// AwaitPartition waits until a broker describes a partition in a way that holds.
func (k *Kafka) AwaitPartition(ctx context.Context, broker int, topic string, partition int, holds func(Partition) bool) (found Partition, err error) {
	err = Until(ctx, func() error {
		cluster, err := k.Metadata(ctx, broker)
		if err != nil {
			return err
		}
		for _, t := range cluster.Topics {
			for _, p := range t.Partitions {
				if *t.Topic != topic || int(p.Partition) != partition {
					continue
				} else if found = p; holds(p) {
					return nil
				}
			}
		}
		return fmt.Errorf("broker %d describes %s/%d as %+v", broker, topic, partition, found)
	})
	return found, err
}

// AwaitFenced waits until one broker no longer lists another.
func (k *Kafka) AwaitFenced(ctx context.Context, broker, seenBy int) error {
	return Until(ctx, func() error {
		cluster, err := k.Metadata(ctx, seenBy)
		if err == nil && lists(cluster, broker) {
			err = fmt.Errorf("broker %d still lists broker %d", seenBy, broker)
		}
		return err
	})
}

func lists(cluster *kmsg.MetadataResponse, broker int) bool {
	return slices.ContainsFunc(cluster.Brokers, func(b kmsg.MetadataResponseBroker) bool { return int(b.NodeID) == broker })
}

// InSync reports whether all of a partition's replicas are.
func InSync(p Partition) bool { return p.Leader >= 0 && len(p.ISR) == len(p.Replicas) }

// Place puts a partition on brokers, and has the first lead it after a
// preferred-leader election. Every broker must be running.
func (k *Kafka) Place(ctx context.Context, topic string, partition int, brokers ...int32) error {
	return k.Admin(func(admin *kadm.Client) error {
		err := Until(ctx, func() error {
			responses, err := admin.AlterPartitionAssignments(ctx, kadm.AlterPartitionAssignmentsReq{topic: {int32(partition): brokers}})
			return errors.Join(err, responses.Error())
		})
		if err != nil {
			return err
		}
		_, err = k.AwaitPartition(ctx, int(brokers[0]), topic, partition, func(p Partition) bool {
			if p.Leader == brokers[0] || !slices.Equal(p.Replicas, brokers) {
				return InSync(p) && slices.Equal(p.Replicas, brokers)
			}
			// It fails until the replica is in sync, and the wait tries again.
			_, _ = admin.ElectLeaders(ctx, kadm.ElectPreferredReplica, kadm.TopicsSet{topic: {int32(partition): {}}})
			return false
		})
		return err
	})
}

// AwaitCoordinator has OffsetsTopic created, and waits for all its replicas.
func (k *Kafka) AwaitCoordinator(ctx context.Context) error {
	err := k.Admin(func(admin *kadm.Client) error {
		return Until(ctx, func() error { return admin.FindGroupCoordinators(ctx, "any").Error() })
	})
	if err == nil {
		_, err = k.AwaitPartition(ctx, 0, OffsetsTopic, 0, InSync)
	}
	return err
}

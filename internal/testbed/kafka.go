// Package testbed runs what end-to-end tests and benchmarks need, on loopback:
// kfake, Apache Kafka and the ctwatch binary. The functions that take no
// testing.TB also serve a plain program.
package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/plain"

	"ctwatch/internal/retry"
	"ctwatch/internal/secure"
)

// Patience bounds every wait. It is long because test machines are busy.
const Patience = 3 * time.Minute

// Access is a way in to a broker.
type Access int

// The ways in. SASL offers PLAIN and both sizes of SCRAM, for User and Password.
// Apache Kafka also offers OAUTHBEARER, for any JWT that is unsigned.
const (
	Open Access = iota
	TLS
	MutualTLS
	SASL
	SASLOverTLS
)

// The one account of a broker with SASL.
const (
	User     = "desk"
	Password = "tR4de-s3cret"
)

func (a Access) encrypted() bool { return a == TLS || a == MutualTLS || a == SASLOverTLS }
func (a Access) password() bool  { return a == SASL || a == SASLOverTLS }

// Options describe a cluster. The zero value is one open broker, which like
// Apache Kafka's defaults creates any topic that a client asks it to, but
// keeps records of any age, accepts session timeouts from 100 ms and starts
// groups without delay.
type Options struct {
	// Access lists the listeners; the default is Open. kfake can have only one.
	Access []Access
	// Properties are broker settings, as in server.properties.
	Properties map[string]string
	// Nodes is how many brokers there are. Several of Apache Kafka have a
	// controller beside them, Links between them, and a replica of each partition.
	Nodes int
	// Durable makes kfake keep its data from Stop to Start. Apache Kafka always does.
	Durable bool
	// WithoutTopicIDs makes kfake speak as Kafka 2.7 does.
	WithoutTopicIDs bool
	// Tuned gives Apache Kafka a larger heap and the optimising compiler, for
	// benchmarks. It starts more slowly.
	Tuned bool
}

// Kafka is a running cluster of either kind.
type Kafka struct {
	// Brokers are the addresses of the first listener.
	Brokers []string
	// Certificates is set if a listener has TLS.
	Certificates *Certificates
	// Links is set for several brokers of Apache Kafka.
	Links *Links

	options   Options
	dir       string
	replicas  int16
	listeners map[Access]string
	server    server
}

// server is kfake or Apache Kafka.
type server interface {
	start(ctx context.Context) error
	stop(kill bool) error
}

func newKafka(options Options) (k *Kafka, err error) {
	if len(options.Access) == 0 {
		options.Access = []Access{Open}
	}
	k = &Kafka{options: options, replicas: 1, listeners: map[Access]string{}}
	k.dir, err = os.MkdirTemp("", "ctwatch-kafka-")
	if err != nil {
		return nil, err
	}
	for _, access := range options.Access {
		if access.encrypted() && k.Certificates == nil {
			k.Certificates, err = NewCertificates(k.dir)
			if err != nil {
				return nil, errors.Join(err, k.Close())
			}
		}
	}
	return k, nil
}

// Addr is Brokers as --brokers takes them.
func (k *Kafka) Addr() string { return strings.Join(k.Brokers, ",") }

// Listener is the first broker's address for one of Options.Access.
func (k *Kafka) Listener(access Access) string { return k.listeners[access] }

// Stop shuts the cluster down in good order.
func (k *Kafka) Stop() error { return k.server.stop(false) }

// Kill ends Apache Kafka with SIGKILL. For kfake it is Stop.
func (k *Kafka) Kill() error { return k.server.stop(true) }

// Start brings a stopped cluster back, on the same ports and data.
func (k *Kafka) Start(ctx context.Context) error { return k.server.start(ctx) }

// Close ends the cluster and removes its data.
func (k *Kafka) Close() (err error) {
	if k.server != nil {
		err = k.Kill()
	}
	if k.Links != nil {
		k.Links.close()
	}
	return errors.Join(err, os.RemoveAll(k.dir))
}

// Client returns a franz-go client, which shares no code with ctwatch's and
// can write transactions. The caller closes it.
func (k *Kafka) Client(options ...kgo.Opt) (*kgo.Client, error) {
	base := []kgo.Opt{kgo.SeedBrokers(k.Brokers...), kgo.MetadataMinAge(50 * time.Millisecond), kgo.ProducerLinger(0), kgo.DisableClientMetrics()}
	access := k.options.Access[0]
	if access.encrypted() {
		c := k.Certificates
		config, err := secure.TLS{CAFile: c.CA, CertFile: c.ClientCert, KeyFile: c.ClientKey}.Config()
		if err != nil {
			return nil, err
		}
		base = append(base, kgo.DialTLSConfig(config))
	}
	if access.password() {
		base = append(base, kgo.SASL(plain.Auth{User: User, Pass: Password}.AsMechanism()))
	}
	return kgo.NewClient(append(base, options...)...)
}

// Admin lends an administrative client.
func (k *Kafka) Admin(do func(*kadm.Client) error) error {
	client, err := k.Client()
	if err != nil {
		return err
	}
	defer client.Close()
	return do(kadm.NewClient(client))
}

// CreateTopic makes a topic, with settings such as "cleanup.policy=compact",
// and waits until it can be used.
func (k *Kafka) CreateTopic(ctx context.Context, name string, partitions int, settings ...string) error {
	configs := map[string]*string{}
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		configs[key] = &value
	}
	return k.Admin(func(admin *kadm.Client) error {
		if _, err := admin.CreateTopic(ctx, int32(partitions), k.replicas, configs, name); err != nil {
			return fmt.Errorf("creating topic %s: %w", name, err)
		}
		return awaitPartitions(ctx, admin, name, partitions)
	})
}

// GrowTopic raises a topic's number of partitions, and waits until they can be used.
func (k *Kafka) GrowTopic(ctx context.Context, name string, partitions int) error {
	return k.Admin(func(admin *kadm.Client) error {
		responses, err := admin.UpdatePartitions(ctx, partitions, name)
		if err = errors.Join(err, responses.Error()); err != nil {
			return err
		}
		return awaitPartitions(ctx, admin, name, partitions)
	})
}

// DeleteTopic removes a topic, and waits until it is gone.
func (k *Kafka) DeleteTopic(ctx context.Context, name string) error {
	return k.Admin(func(admin *kadm.Client) error {
		if _, err := admin.DeleteTopic(ctx, name); err != nil {
			return err
		}
		return Until(ctx, func() error {
			topics, err := admin.ListTopics(ctx, name)
			if err == nil && !errors.Is(topics[name].Err, kerr.UnknownTopicOrPartition) {
				err = fmt.Errorf("topic %s is still there", name)
			}
			return err
		})
	})
}

// Truncate removes a partition's records before an offset, as retention does.
func (k *Kafka) Truncate(ctx context.Context, topic string, partition int, before int64) error {
	return k.Admin(func(admin *kadm.Client) error {
		var offsets kadm.Offsets
		offsets.AddOffset(topic, int32(partition), before, -1)
		responses, err := admin.DeleteRecords(ctx, offsets)
		return errors.Join(err, responses.Error())
	})
}

func awaitPartitions(ctx context.Context, admin *kadm.Client, name string, partitions int) error {
	return Until(ctx, func() error {
		ends, err := admin.ListEndOffsets(ctx, name)
		if err = errors.Join(err, ends.Error()); err == nil && len(ends[name]) != partitions {
			err = fmt.Errorf("topic %s has %d of %d partitions", name, len(ends[name]), partitions)
		}
		return err
	})
}

// Until polls check until it returns nil. After Patience, or when ctx ends, it
// returns check's last error.
func Until(ctx context.Context, check func() error) error {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	pause := retry.Backoff{First: time.Millisecond, Longest: 100 * time.Millisecond}
	for {
		err := check()
		if err == nil {
			return nil
		}
		if !pause.Wait(ctx) {
			return fmt.Errorf("gave up waiting: %w", err)
		}
	}
}

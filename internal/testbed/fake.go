package testbed

import (
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"net/netip"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kversion"
)

// fake is kfake, a Kafka-protocol broker inside this process.
type fake struct {
	options []kfake.Opt
	cluster *kfake.Cluster
}

// StartFake starts kfake.
func StartFake(options Options) (*Kafka, error) {
	if len(options.Access) > 1 {
		return nil, errors.New("kfake has one listener")
	}
	k, err := newKafka(options)
	if err != nil {
		return nil, err
	}
	f := &fake{options: k.fakeOptions()}
	f.cluster, err = kfake.NewCluster(f.options...)
	if err != nil {
		return nil, errors.Join(err, k.Close())
	}
	k.server, k.Brokers = f, f.cluster.ListenAddrs()
	k.listeners[k.options.Access[0]] = k.Addr()
	var ports []int
	for _, broker := range k.Brokers {
		ports = append(ports, int(netip.MustParseAddrPort(broker).Port()))
	}
	f.options = append(f.options, kfake.Ports(ports...))
	return k, nil
}

func (k *Kafka) fakeOptions() []kfake.Opt {
	properties := map[string]string{"log.retention.ms": "-1"}
	maps.Copy(properties, k.options.Properties)
	options := []kfake.Opt{
		kfake.NumBrokers(max(k.options.Nodes, 1)), kfake.AllowAutoTopicCreation(),
		kfake.GroupMinSessionTimeout(100 * time.Millisecond), kfake.BrokerConfigs(properties),
	}
	if k.options.Durable {
		options = append(options, kfake.DataDir(k.DataDir()))
	}
	if k.options.WithoutTopicIDs {
		options = append(options, kfake.MaxVersions(kversion.V2_7_0()))
	}
	access := k.options.Access[0]
	if access.encrypted() {
		config := k.Certificates.Server()
		if access == MutualTLS {
			config.ClientAuth = tls.RequireAndVerifyClientCert
		}
		options = append(options, kfake.TLS(config))
	}
	if access.password() {
		options = append(options, kfake.EnableSASL())
		for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
			options = append(options, kfake.Superuser(mechanism, User, Password))
		}
	}
	return options
}

// Fake returns the running kfake, for injecting faults, or nil for Apache Kafka.
func (k *Kafka) Fake() *kfake.Cluster {
	if f, ok := k.server.(*fake); ok {
		return f.cluster
	}
	return nil
}

func (f *fake) start(ctx context.Context) error {
	// An outgoing connection may have borrowed the port for a moment.
	return Until(ctx, func() (err error) {
		f.cluster, err = kfake.NewCluster(f.options...)
		return err
	})
}

func (f *fake) stop(bool) error {
	if f.cluster != nil {
		f.cluster.Close()
		f.cluster = nil
	}
	return nil
}

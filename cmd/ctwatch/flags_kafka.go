package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ctwatch/internal/clock"
	"ctwatch/internal/secure"
	"ctwatch/internal/settings"
	"ctwatch/internal/stream"
)

// kafkaFlags are --brokers, --topic and --kafka-*.
type kafkaFlags struct {
	brokers, topics []string
	clientID        string
	timeout         time.Duration
	tls             secure.TLS
	sasl            *string
	user            string
	passwordFile    string
}

var kafkaPasswordVariable = settings.Variable("kafka-password")

func addKafkaFlags(cmd *cobra.Command) *kafkaFlags {
	k, flags := &kafkaFlags{}, cmd.Flags()
	flags.StringSliceVar(&k.brokers, "brokers", nil, "Kafka brokers, as `host:port,...`")
	flags.StringSliceVar(&k.topics, "topic", nil, "Kafka topic `name`; several, with commas, where they are read")
	flags.StringVar(&k.clientID, "kafka-client-id", "ctwatch", "`name` in the brokers' logs and quotas")
	flags.Var(clock.Flag(&k.timeout, stream.DefaultTimeout), "kafka-timeout", "how long to wait for a broker's answer")
	k.tls.AddFlags(flags, "kafka")
	k.sasl = choiceFlag(cmd, flags, "kafka-sasl", "none", "SASL mechanism", append([]string{"none"}, stream.Mechanisms...)...)
	flags.StringVar(&k.user, "kafka-user", "", "SASL user `name`")
	flags.StringVar(&k.passwordFile, "kafka-password-file", "", "`file` that holds the SASL password (default: $"+kafkaPasswordVariable+")")
	return k
}

// dial checks the flags and connects. Afterwards k.topics holds at least one
// name, and none twice.
func (k *kafkaFlags) dial(ctx context.Context, a *app) (*stream.Client, error) {
	config, err := k.config(a)
	if err != nil {
		return nil, err
	}
	return stream.Dial(ctx, config)
}

func (k *kafkaFlags) config(a *app) (config stream.Config, err error) {
	config = stream.Config{ClientID: k.clientID, Timeout: k.timeout, Log: a.log}
	if len(k.brokers) == 0 {
		return config, usagef("name the Kafka brokers with --brokers")
	}
	config.Brokers, err = stream.Addresses(k.brokers)
	if err != nil {
		return config, usagef("--brokers: %w", err)
	}
	if err := k.checkTopics(); err != nil {
		return config, err
	}
	if k.timeout < 100*time.Millisecond || k.timeout > time.Hour {
		return config, usagef("--kafka-timeout is between 100ms and 1h")
	}
	if len(k.clientID) > 255 {
		return config, usagef("--kafka-client-id is at most 255 bytes")
	}
	config.TLS, err = k.tls.Config()
	if err != nil {
		return config, fmt.Errorf("TLS for Kafka: %w", err)
	}
	return config, k.addSASL(a, &config)
}

func (k *kafkaFlags) checkTopics() error {
	var topics []string
	for _, topic := range k.topics {
		topic = strings.TrimSpace(topic)
		if err := stream.CheckTopicName(topic); err != nil {
			return usageError{err}
		}
		if !slices.Contains(topics, topic) {
			topics = append(topics, topic)
		}
	}
	k.topics = topics
	if len(topics) == 0 {
		return usagef("name the Kafka topic with --topic")
	}
	return nil
}

func (k *kafkaFlags) addSASL(a *app, config *stream.Config) error {
	if *k.sasl == "none" {
		if k.user != "" || k.passwordFile != "" {
			return usagef("a Kafka user or password needs --kafka-sasl %s", strings.Join(stream.Mechanisms, "|"))
		}
		return nil
	}
	password, err := secure.LoadSecret(k.passwordFile, kafkaPasswordVariable)
	switch {
	case err != nil:
		return fmt.Errorf("--kafka-password-file: %w", err)
	case k.user == "":
		return usagef("--kafka-sasl needs --kafka-user")
	case password.Empty():
		return usagef("--kafka-sasl needs a password, in --kafka-password-file or %s", kafkaPasswordVariable)
	case *k.sasl == "plain" && config.TLS == nil:
		a.log.Warn().Msg("SASL PLAIN without --kafka-tls sends the password unencrypted")
	}
	config.SASL, err = stream.NewSASL(*k.sasl, k.user, password)
	return err
}

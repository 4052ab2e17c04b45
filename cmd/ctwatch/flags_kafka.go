package main

import (
	"context"
	"fmt"
	"net/url"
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
	brokers, topics   []string
	clientID          string
	timeout           time.Duration
	tls               secure.TLS
	sasl              *string
	user              string
	passwordFile      string
	tokenFile         string
	oauthURL, oauthCA string
	scopes            []string
	extensions        []string
}

const oauthBearer = "oauthbearer"

var kafkaPasswordVariable = settings.Variable("kafka-password")

func addKafkaFlags(cmd *cobra.Command) *kafkaFlags {
	k, flags := &kafkaFlags{}, cmd.Flags()
	flags.StringSliceVar(&k.brokers, "brokers", nil, "Kafka brokers, as `host:port,...`")
	flags.StringSliceVar(&k.topics, "topic", nil, "Kafka topic `name`; where they are read, also several with commas, and patterns such as 'trades-*'")
	flags.StringVar(&k.clientID, "kafka-client-id", "ctwatch", "`name` in the brokers' logs and quotas")
	flags.Var(clock.Flag(&k.timeout, stream.DefaultTimeout), "kafka-timeout", "how long to wait for a broker's answer")
	k.tls.AddFlags(flags, "kafka")
	k.sasl = choiceFlag(cmd, flags, "kafka-sasl", "none", "SASL mechanism", slices.Concat([]string{"none"}, stream.Mechanisms, []string{oauthBearer})...)
	flags.StringVar(&k.user, "kafka-user", "", "SASL user `name`, or OAuth client id")
	flags.StringVar(&k.passwordFile, "kafka-password-file", "", "`file` that holds the SASL password or OAuth client secret (default: $"+kafkaPasswordVariable+")")
	flags.StringVar(&k.tokenFile, "kafka-token-file", "", "`file` that holds the token for oauthbearer; read again whenever one is needed")
	flags.StringVar(&k.oauthURL, "kafka-oauth-url", "", "`URL` that gives tokens for oauthbearer, by client credentials")
	flags.StringVar(&k.oauthCA, "kafka-oauth-ca", "", "PEM `file` of authorities to trust at that URL (default: the system's)")
	flags.StringSliceVar(&k.scopes, "kafka-oauth-scope", nil, "`scopes` to ask that URL for")
	flags.StringSliceVar(&k.extensions, "kafka-oauth-extension", nil, "SASL extensions for oauthbearer, as `name=value,...`")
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
		if err := stream.CheckTopicPattern(topic); err != nil {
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

func (k *kafkaFlags) addSASL(a *app, config *stream.Config) (err error) {
	hasUser, asksForTokens := k.user != "" || k.passwordFile != "", k.oauthURL != "" || k.oauthCA != "" || len(k.scopes) > 0
	switch {
	case *k.sasl != oauthBearer && (asksForTokens || k.tokenFile != "" || len(k.extensions) > 0):
		return usagef("--kafka-token-file and --kafka-oauth-* need --kafka-sasl %s", oauthBearer)
	case *k.sasl == "none" && hasUser:
		return usagef("a Kafka user or password needs --kafka-sasl %s|%s", strings.Join(stream.Mechanisms, "|"), oauthBearer)
	case *k.sasl == "none":
		return nil
	case *k.sasl != oauthBearer:
		password, err := k.password()
		if err != nil {
			return err
		}
		if *k.sasl == "plain" && config.TLS == nil {
			a.log.Warn().Msg("SASL PLAIN without --kafka-tls sends the password unencrypted")
		}
		config.SASL, err = stream.NewSASL(*k.sasl, k.user, password)
		return err
	case k.tokenFile != "" && (asksForTokens || hasUser), k.tokenFile == "" && k.oauthURL == "":
		return usagef("--kafka-sasl %s needs either --kafka-token-file, or --kafka-oauth-url with a user and password", oauthBearer)
	}
	if config.TLS == nil {
		a.log.Warn().Msg("SASL OAUTHBEARER without --kafka-tls sends the token unencrypted")
	}
	tokens := k.readToken
	if k.tokenFile == "" {
		if tokens, err = k.clientCredentials(a); err != nil {
			return err
		}
	}
	extensions := map[string]string{}
	for _, extension := range k.extensions {
		name, value, _ := strings.Cut(extension, "=")
		extensions[name] = value
	}
	config.SASL, err = stream.NewOAuthBearer(tokens, extensions)
	if err != nil {
		return usagef("--kafka-oauth-extension: %w", err)
	}
	return nil
}

func (k *kafkaFlags) password() (secure.Secret, error) {
	password, err := secure.LoadSecret(k.passwordFile, kafkaPasswordVariable)
	switch {
	case err != nil:
		err = fmt.Errorf("--kafka-password-file: %w", err)
	case k.user == "":
		err = usagef("--kafka-sasl needs --kafka-user")
	case password.Empty():
		err = usagef("--kafka-sasl needs a password, in --kafka-password-file or %s", kafkaPasswordVariable)
	}
	return password, err
}

func (k *kafkaFlags) readToken(context.Context) (secure.Secret, error) {
	token, err := secure.LoadSecret(k.tokenFile, "--kafka-oauth-url")
	if err != nil {
		return token, fmt.Errorf("--kafka-token-file: %w", err)
	}
	return secure.NewSecret(strings.TrimSpace(token.Reveal())), nil
}

func (k *kafkaFlags) clientCredentials(a *app) (stream.Tokens, error) {
	endpoint, err := url.Parse(k.oauthURL)
	if err != nil || endpoint.Host == "" || endpoint.User != nil || endpoint.Scheme != "https" && endpoint.Scheme != "http" {
		return nil, usagef("--kafka-oauth-url is an http or https URL, without a user or password")
	} else if endpoint.Scheme == "http" {
		a.log.Warn().Msg("--kafka-oauth-url without https sends the client secret unencrypted")
	}
	secret, err := k.password()
	if err != nil {
		return nil, err
	}
	trust, err := secure.TLS{CAFile: k.oauthCA}.Config()
	if err != nil {
		return nil, fmt.Errorf("--kafka-oauth-ca: %w", err)
	}
	return stream.ClientCredentials{URL: k.oauthURL, ID: k.user, Secret: secret, Scopes: k.scopes, TLS: trust, Timeout: k.timeout}.Tokens(), nil
}

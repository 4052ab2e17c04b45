package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"ctwatch/internal/natsd"
	"ctwatch/internal/secure"
	"ctwatch/internal/settings"
	"ctwatch/internal/sink"
)

var (
	natsTokenVariable    = settings.Variable("nats-token")
	natsPasswordVariable = settings.Variable("nats-password")
)

// natsFlags are --nats and the ways to authenticate to it.
type natsFlags struct {
	url, domain                          string
	tls                                  secure.TLS
	user, passwordFile, tokenFile, creds string
}

func addNATSFlags(cmd *cobra.Command) *natsFlags {
	f, flags := &natsFlags{}, cmd.Flags()
	flags.StringVar(&f.url, "nats", "", "`URL` of NATS, or several with commas (default: the server embedded in ctwatch run)")
	flags.StringVar(&f.domain, "nats-domain", "", "`name` of the JetStream domain, as behind a leaf node (default: the server's own)")
	f.tls.AddFlags(flags, "nats")
	flags.StringVar(&f.user, "nats-user", "", "NATS user `name`")
	flags.StringVar(&f.passwordFile, "nats-password-file", "", "`file` that holds that user's password (default: $"+natsPasswordVariable+")")
	flags.StringVar(&f.tokenFile, "nats-token-file", "", "`file` that holds a NATS token (default: $"+natsTokenVariable+")")
	flags.StringVar(&f.creds, "nats-creds", "", "NATS credentials `file`, with a user's JWT and seed")
	return f
}

// connect connects to --nats, or else to where run's embedded server listens by default.
func (f *natsFlags) connect(a *app) (*sink.Conn, error) {
	config, err := f.config(a)
	if err != nil {
		return nil, err
	}
	return sink.Connect(config)
}

// config reads the files that the flags name.
func (f *natsFlags) config(a *app) (config sink.Config, err error) {
	config = sink.Config{URL: cmp.Or(f.url, "nats://"+natsd.DefaultListen), User: f.user, CredentialsFile: f.creds, Domain: f.domain, Log: a.log}
	if sink.Escape(f.domain) != f.domain || len(f.domain) > 128 {
		return config, usagef("--nats-domain has at most 128 bytes, and no spaces or any of . * > %%")
	}
	config.TLS, err = f.tls.Config()
	if err != nil {
		return config, fmt.Errorf("TLS for NATS: %w", err)
	}
	config.Token, err = secure.LoadSecret(f.tokenFile, natsTokenVariable)
	if err != nil {
		return config, fmt.Errorf("--nats-token-file: %w", err)
	}
	config.Password, err = secure.LoadSecret(f.passwordFile, natsPasswordVariable)
	if err != nil {
		return config, fmt.Errorf("--nats-password-file: %w", err)
	}
	switch user, token := f.user != "", !config.Token.Empty(); {
	case user && config.Password.Empty():
		return config, usagef("--nats-user needs a password, in --nats-password-file or %s", natsPasswordVariable)
	case !user && !config.Password.Empty():
		return config, usagef("a NATS password needs --nats-user")
	case user && token, (user || token) && f.creds != "":
		return config, usagef("give NATS one of a token, a user and password, or --nats-creds")
	}
	return config, nil
}

// addStreamFlag adds --stream, the name of the stream of live alerts.
func addStreamFlag(cmd *cobra.Command, name *string) {
	cmd.Flags().StringVar(name, "stream", sink.LiveNames.Stream, "`name` of the JetStream stream of live alerts")
}

package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/schema"
	"ctwatch/internal/secure"
	"ctwatch/internal/settings"
)

// schemaFlags are --schema and --schema-*, for topics of Avro or Protobuf.
type schemaFlags struct {
	cmd                     *cobra.Command
	file, message           string
	framing                 *string
	registry, user          string
	passwordFile, tokenFile string
	tls                     secure.TLS
}

var (
	registryPasswordVariable = settings.Variable("schema-registry-password")
	registryTokenVariable    = settings.Variable("schema-registry-token")
)

var framings = []string{string(schema.AutoFraming), string(schema.ConfluentFraming), string(schema.NoFraming)}

func addSchemaFlags(cmd *cobra.Command) *schemaFlags {
	s, flags := &schemaFlags{cmd: cmd}, cmd.Flags()
	flags.StringVar(&s.file, "schema", "", "`file` that describes Avro or Protobuf records: .avsc, .proto or a descriptor set")
	flags.StringVar(&s.message, "schema-message", "", "`name` of the records' type, where there are several; framed records of other types are ignored")
	s.framing = choiceFlag(cmd, flags, "schema-framing", string(schema.AutoFraming), "whether records for --schema have Confluent's header", framings...)
	flags.StringVar(&s.registry, "schema-registry", "", "`URL` of the registry that has the records' Avro, Protobuf or JSON schemas")
	flags.StringVar(&s.user, "schema-registry-user", "", "user `name` or API key for the registry")
	flags.StringVar(&s.passwordFile, "schema-registry-password-file", "", "`file` that holds that user's password (default: $"+registryPasswordVariable+")")
	flags.StringVar(&s.tokenFile, "schema-registry-token-file", "", "`file` that holds a bearer token for the registry (default: $"+registryTokenVariable+")")
	s.tls.AddFlags(flags, "schema-registry")
	return s
}

// open returns nil where the records are JSON.
func (s *schemaFlags) open() (feed.Schemas, error) {
	switch {
	case s.file != "" && s.registry != "":
		return nil, usagef("give --schema or --schema-registry, not both")
	case s.file == "" && schema.Framing(*s.framing) != schema.AutoFraming:
		return nil, usagef("--schema-framing needs --schema")
	case s.file == "" && s.registry == "" && s.message != "":
		return nil, usagef("--schema-message needs --schema or --schema-registry")
	case s.registry == "" && (s.user != "" || s.passwordFile != "" || s.tokenFile != "" || s.tls != secure.TLS{}):
		return nil, usagef("the --schema-registry-* flags need --schema-registry")
	case s.file != "":
		return schema.Open(s.cmd.Context(), s.file, s.message, schema.Framing(*s.framing))
	case s.registry != "":
		return s.openRegistry()
	}
	return nil, nil
}

func (s *schemaFlags) openRegistry() (_ feed.Schemas, err error) {
	config := schema.RegistryConfig{URL: s.registry, User: s.user, Message: s.message}
	config.Password, err = secure.LoadSecret(s.passwordFile, registryPasswordVariable)
	if err != nil {
		return nil, fmt.Errorf("--schema-registry-password-file: %w", err)
	}
	config.Token, err = secure.LoadSecret(s.tokenFile, registryTokenVariable)
	if err != nil {
		return nil, fmt.Errorf("--schema-registry-token-file: %w", err)
	}
	config.TLS, err = s.tls.Config()
	if err != nil {
		return nil, fmt.Errorf("TLS for the schema registry: %w", err)
	}
	registry, err := schema.NewRegistry(config)
	if err != nil {
		return nil, usageError{err}
	}
	return registry, nil
}

package stream

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"ctwatch/internal/secure"
)

// Mechanisms names the kinds of SASL with a password, which NewSASL knows.
var Mechanisms = []string{"plain", "scram-sha-256", "scram-sha-512"}

// NewSASL returns the mechanism of that name, for Config.SASL.
func NewSASL(name, user string, password secure.Secret) (sasl.Mechanism, error) {
	algorithm := scram.SHA256
	switch name {
	case "plain":
		return plain.Mechanism{Username: user, Password: password.Reveal()}, nil
	case "scram-sha-256":
	case "scram-sha-512":
		algorithm = scram.SHA512
	default:
		return nil, fmt.Errorf("unknown SASL mechanism %q", name)
	}
	mechanism, err := scram.Mechanism(algorithm, user, password.Reveal())
	if err != nil {
		// The library's error quotes the password.
		return nil, errors.New("the Kafka user or password holds a character that SCRAM forbids")
	}
	return mechanism, nil
}

// reauthenticate renews a session that is about to expire (KIP-368).
func (cn *conn) reauthenticate(ctx context.Context) error {
	if cn.renewAt.IsZero() || time.Now().Before(cn.renewAt) {
		return nil
	}
	cn.renewAt = time.Time{}
	if err := cn.authenticate(ctx); err != nil {
		// A new connection will succeed, or show why not.
		return brokerError(ctx, cn.address, fmt.Errorf("%w when its session was to be renewed", errHungUp))
	}
	return nil
}

func (cn *conn) authenticate(ctx context.Context) error {
	began := time.Now()
	name := cn.config.SASL.Name()
	offer, err := call[*saslhandshake.Response](ctx, cn, &saslhandshake.Request{Mechanism: name})
	switch {
	case err != nil:
		return err
	case offer.ErrorCode != 0 && len(offer.Mechanisms) == 0:
		return fmt.Errorf("broker %s takes no SASL on that port", cn.address)
	case offer.ErrorCode != 0:
		return fmt.Errorf("broker %s does not offer SASL %s, only %s", cn.address, name, strings.Join(offer.Mechanisms, ", "))
	}
	// What the broker or the library says of a failure may echo the exchange.
	refused := fmt.Errorf("broker %s refused the user or password (SASL %s)", cn.address, name)
	if _, token := cn.config.SASL.(bearer); token {
		// The next token may do.
		refused = unavailable{fmt.Errorf("broker %s refused the token; it may have expired, or be meant for another audience", cn.address)}
	}
	session, message, err := cn.config.SASL.Start(ctx)
	if errors.Is(err, ErrUnavailable) {
		return err
	}
	var lifetime time.Duration
	for done := false; !done && err == nil; {
		answer, failure := call[*saslauthenticate.Response](ctx, cn, &saslauthenticate.Request{AuthBytes: message})
		switch {
		case hungUp(failure):
			return fmt.Errorf("%w during SASL %s; check the user and password", failure, name)
		case failure != nil:
			return failure
		case answer.ErrorCode != 0:
			return refused
		}
		lifetime = time.Duration(answer.SessionLifetimeMs) * time.Millisecond
		done, message, err = session.Next(ctx, answer.AuthBytes)
	}
	if err != nil {
		return refused
	}
	if lifetime > 0 {
		cn.renewAt = began.Add(lifetime / 4 * 3)
	}
	return nil
}

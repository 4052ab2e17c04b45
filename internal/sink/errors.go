package sink

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/text"
)

// JetStream's error codes.
const (
	accountFull          = 10002
	serverFull           = 10023
	notEnabledForAccount = 10039
	cannotReserve        = 10047
	wrongLastID          = 10070
	wrongLastSequence    = 10071
	streamFull           = 10077
	maxBytesRequired     = 10113
	maxBytesTooLarge     = 10122
	idInFlight           = 10158
	fenceInFlight        = 10164
	batchTooLarge        = 10199
	batchRepeatsID       = 10201
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

// Refused reports whether a write failed because the stream was not as its
// writer expected.
func Refused(err error) bool {
	return hasCode(err, wrongLastID, wrongLastSequence, idInFlight, fenceInFlight, batchRepeatsID)
}

// Full reports whether a write failed for want of room.
func Full(err error) bool { return hasCode(err, accountFull, serverFull, streamFull) }

// Declined reports whether NATS answered a write with an error. After any other
// failure the message may have been stored, or may yet be.
func Declined(err error) bool {
	_, ok := errors.AsType[*jetstream.APIError](err)
	return ok
}

// Transient reports whether err may pass by waiting for NATS to come back.
func Transient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.Code == 503 && !hasCode(err, notEnabledForAccount, cannotReserve)
	}
	for _, cause := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrReconnectBufExceeded, nats.ErrDisconnected,
		nats.ErrHeadersNotSupported, // what a client says before its first connection
	} {
		if errors.Is(err, cause) {
			return true
		}
	}
	_, network := errors.AsType[*net.OpError](err)
	return network
}

// Explain rewords the errors whose own text hides their cause or their remedy.
func (c *Conn) Explain(err error) error {
	_, done := errors.AsType[explained](err)
	timedOut, denied := errors.Is(err, context.DeadlineExceeded), c.denied.Load()
	switch {
	case done:
		return err
	case Full(err):
		return explained{"NATS's store is full (" + err.Error() + "); raise its max_file_store, the account's max_file or the stream's max_bytes, " +
			"or keep fewer alerts with --retention-bytes", err}
	case !Transient(err):
		return err
	case c.Err() != nil:
		return explained{c.Err().Error(), err}
	case timedOut && denied != nil && time.Since(denied.at) < 2*requestTimeout:
		return explained{notPermitted(denied.err).Error(), err}
	case errors.Is(err, nats.ErrNoResponders):
		return explained{"JetStream does not answer at " + c.address + " on " + c.api + ">; " + c.whyNoJetStream(), err}
	case timedOut:
		return explained{"NATS at " + c.address + " did not answer within " + requestTimeout.String() +
			"; a cluster needs most of its nodes, and a server whose disk was full needs a restart", err}
	}
	return err
}

func (c *Conn) whyNoJetStream() string {
	if c.api != jetstream.DefaultAPIPrefix {
		return "is --nats-domain right, and the leaf node connected?"
	}
	return "start the server with --jetstream, or if it is a leaf node, name its hub's domain with --nats-domain"
}

func notPermitted(err error) error { return fmt.Errorf("%w; grant that to ctwatch's user", err) }

type explained struct {
	text  string
	cause error
}

func (e explained) Error() string { return e.text }
func (e explained) Unwrap() error { return e.cause }

// TooLargeError says that NATS does not take a rule's alert.
type TooLargeError struct {
	Rule        string
	Size, Limit int
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("an alert of the rule %s has about %d bytes, and NATS takes %d; raise its max_payload and the stream's max_msg_size, or shorten the pattern",
		text.Excerpt(e.Rule), e.Size, e.Limit)
}

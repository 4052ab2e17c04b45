package stream

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"reflect"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/segmentio/kafka-go/protocol/createtopics"
	"github.com/segmentio/kafka-go/protocol/joingroup"

	"ctwatch/internal/clock"
)

// MaxResponse bounds one answer of a broker, in bytes.
const MaxResponse = 128 << 20

// The newest versions of Fetch that are sent. From 11 on, a follower may answer.
const (
	fetchByName = 10 // Kafka 2.1, the first with zstd
	fetchByID   = 13 // Kafka 3.1
)

// versions holds the oldest and newest version of each request. Heartbeat and
// LeaveGroup stay at 0 because kafka-go reads the error code of later ones from
// the wrong place.
var versions = map[protocol.ApiKey][2]int16{
	protocol.ApiVersions:          {0, 0},
	protocol.SaslHandshake:        {1, 1},
	protocol.SaslAuthenticate:     {0, 1},
	protocol.Metadata:             {4, 10},
	protocol.Fetch:                {4, fetchByID},
	protocol.OffsetForLeaderEpoch: {3, 3},
	protocol.ListOffsets:          {2, 5},
	protocol.FindCoordinator:      {0, 2},
	protocol.JoinGroup:            {1, 5},
	protocol.SyncGroup:            {0, 3},
	protocol.Heartbeat:            {0, 0},
	protocol.LeaveGroup:           {0, 0},
	protocol.OffsetCommit:         {2, 7},
	protocol.OffsetFetch:          {2, 5},
	protocol.CreateTopics:         {1, 4},
	protocol.InitProducerId:       {0, 1},
	protocol.Produce:              {3, 8},
}

// conn is one authenticated connection, with one request in flight at most.
type conn struct {
	config      *Config
	address     string
	socket      net.Conn
	in          *bufio.Reader
	out         bytes.Buffer
	correlation int32
	newest      map[protocol.ApiKey]int16 // what the broker supports
	admitted    bool                      // it has answered a request that needs authentication
	mutedUntil  time.Time                 // the broker reads no request before then, to hold the client to a quota
	renewAt     time.Time                 // when to authenticate again, if ever
}

func dial(ctx context.Context, config *Config, address string) (*conn, error) {
	dialer := net.Dialer{Timeout: config.Timeout / 2}
	socket, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		if err = brokerError(ctx, address, err); ctx.Err() == nil && !slices.Contains(config.Brokers, address) {
			err = fmt.Errorf("%w (the cluster gave this address, from its advertised.listeners)", err)
		}
		return nil, err
	}
	cn := &conn{config: config, address: address, socket: socket, newest: map[protocol.ApiKey]int16{}}
	if err := cn.handshake(ctx); err != nil {
		cn.close()
		return nil, err
	}
	return cn, nil
}

func (cn *conn) close() { cn.socket.Close() }

func (cn *conn) handshake(ctx context.Context) error {
	if cn.config.TLS != nil {
		if err := cn.startTLS(ctx); err != nil {
			return err
		}
	}
	cn.in = bufio.NewReaderSize(cn.socket, 16<<10)
	supported, err := call[*apiversions.Response](ctx, cn, &apiversions.Request{})
	switch {
	case hungUp(err) && cn.config.TLS == nil:
		return fmt.Errorf("%w; if it expects TLS, set --kafka-tls", err)
	case hungUp(err) && len(cn.config.TLS.Certificates) == 0:
		return fmt.Errorf("%w; if it expects a client certificate, set --kafka-tls-cert", err)
	case err != nil:
		return err
	}
	for _, api := range supported.ApiKeys {
		cn.newest[protocol.ApiKey(api.ApiKey)] = api.MaxVersion
	}
	if cn.config.SASL != nil {
		return cn.authenticate(ctx)
	}
	return nil
}

func (cn *conn) startTLS(ctx context.Context) error {
	config := cn.config.TLS.Clone()
	if config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(cn.address)
	}
	limited, cancel := context.WithTimeout(ctx, cn.config.Timeout)
	defer cancel()
	socket := tls.Client(cn.socket, config)
	err := socket.HandshakeContext(limited)
	if err == nil {
		cn.socket = socket
		return nil
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fmt.Errorf("broker %s: %w; see --kafka-tls-ca and --kafka-tls-server-name", cn.address, err)
	}
	return fmt.Errorf("%w, in the TLS handshake; does that port speak TLS?", brokerError(ctx, cn.address, err))
}

func (cn *conn) supports(key protocol.ApiKey) bool { return cn.newest[key] >= versions[key][0] }

// version picks the newest that both sides know.
func (cn *conn) version(request protocol.Message) int16 {
	version := min(versions[request.ApiKey()][1], cn.newest[request.ApiKey()])
	if fetch, ok := request.(*fetchRequest); ok {
		if version < fetchByID || slices.ContainsFunc(fetch.Topics, func(t fetchTopic) bool { return t.ID == wireID{} }) {
			return min(version, fetchByName)
		}
	}
	return version
}

// heldFor is how long a broker may sit on a request before answering.
func heldFor(request protocol.Message) time.Duration {
	switch r := request.(type) {
	case *fetchRequest:
		return time.Duration(r.MaxWaitMs) * time.Millisecond
	case *joingroup.Request:
		return time.Duration(r.RebalanceTimeoutMS) * time.Millisecond
	case *createtopics.Request:
		return time.Duration(r.TimeoutMs) * time.Millisecond
	}
	return 0
}

// call sends a request and returns its response.
func call[Response protocol.Message](ctx context.Context, cn *conn, request protocol.Message) (response Response, err error) {
	const longestThrottle = 10 * time.Minute
	key := request.ApiKey()
	if !cn.supports(key) {
		return response, fmt.Errorf("broker %s is too old for the %v request; Kafka 1.0 or later is needed", cn.address, key)
	}
	if muted := time.Until(cn.mutedUntil); muted > 0 && !clock.Sleep(ctx, muted) {
		return response, ctx.Err()
	}
	if err := cn.reauthenticate(ctx); err != nil {
		return response, err
	}
	message, err := cn.exchange(ctx, request)
	if err != nil {
		err = brokerError(ctx, cn.address, err)
		if hungUp(err) && key != protocol.ApiVersions && !cn.admitted && cn.config.SASL == nil {
			err = fmt.Errorf("%w; if it expects a password, set --kafka-sasl", err)
		}
		return response, err
	}
	cn.admitted = cn.admitted || key != protocol.ApiVersions
	if throttle := reflect.ValueOf(message).Elem().FieldByName("ThrottleTimeMs"); throttle.IsValid() && throttle.Int() > 0 {
		cn.mutedUntil = time.Now().Add(min(time.Duration(throttle.Int())*time.Millisecond, longestThrottle))
	}
	return message.(Response), nil
}

func (cn *conn) exchange(ctx context.Context, request protocol.Message) (protocol.Message, error) {
	if err := cn.socket.SetDeadline(time.Now().Add(cn.config.Timeout + heldFor(request))); err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, cn.close)
	response, err := cn.transfer(request)
	if !stop() {
		err = ctx.Err()
	}
	return response, err
}

var (
	errExpectsTLS = errors.New("it expects TLS; set --kafka-tls")
	errNotKafka   = errors.New("what answers there does not speak Kafka")
)

func (cn *conn) transfer(request protocol.Message) (protocol.Message, error) {
	version := cn.version(request)
	cn.out.Reset()
	cn.correlation++
	if err := protocol.WriteRequest(&cn.out, version, cn.correlation, cn.config.ClientID, request); err != nil {
		return nil, err
	}
	if _, err := cn.socket.Write(cn.out.Bytes()); err != nil {
		return nil, err
	}
	head, err := cn.in.Peek(8)
	const tlsAlert = "\x15\x03"
	switch {
	case bytes.HasPrefix(head, []byte(tlsAlert)):
		return nil, errExpectsTLS
	case err != nil:
		return nil, err
	}
	size := binary.BigEndian.Uint32(head)
	switch {
	case size < 4 || int32(binary.BigEndian.Uint32(head[4:])) != cn.correlation:
		return nil, errNotKafka
	case size > MaxResponse:
		return nil, fmt.Errorf("its answer of %d bytes is past the limit of %d", size, MaxResponse)
	}
	_, response, err := protocol.ReadResponse(cn.in, request.ApiKey(), version)
	return response, err
}

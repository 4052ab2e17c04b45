package stream

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
)

// MaxResponse bounds one answer of a broker, in bytes.
const MaxResponse = 128 << 20

// versions holds the oldest and newest version of each request that is sent
// through kafka-go. Kafka 2.1 has them all. Heartbeat and LeaveGroup stay at 0
// because kafka-go reads the error code of later ones from the wrong place.
var versions = map[protocol.ApiKey][2]int16{
	protocol.ApiVersions:      {0, 0},
	protocol.SaslHandshake:    {1, 1},
	protocol.SaslAuthenticate: {0, 1},
	protocol.Metadata:         {4, 8},
	protocol.ListOffsets:      {2, 5},
	protocol.FindCoordinator:  {0, 2},
	protocol.JoinGroup:        {1, 5},
	protocol.SyncGroup:        {0, 3},
	protocol.Heartbeat:        {0, 0},
	protocol.LeaveGroup:       {0, 0},
	protocol.OffsetCommit:     {2, 7},
	protocol.OffsetFetch:      {2, 5},
	protocol.CreateTopics:     {1, 4},
	protocol.InitProducerId:   {0, 1},
	protocol.Produce:          {3, 8},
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
	proven      bool                      // it has answered a request that needs authentication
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
	if err := cn.greet(ctx); err != nil {
		cn.close()
		return nil, err
	}
	return cn, nil
}

func (cn *conn) close() { cn.socket.Close() }

func (cn *conn) greet(ctx context.Context) error {
	if cn.config.TLS != nil {
		if err := cn.startTLS(ctx); err != nil {
			return err
		}
	}
	cn.in = bufio.NewReader(cn.socket)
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

// call sends a request that kafka-go encodes.
func call[Response protocol.Message](ctx context.Context, cn *conn, request protocol.Message) (response Response, err error) {
	key := request.ApiKey()
	version := min(versions[key][1], cn.newest[key])
	if version < versions[key][0] {
		return response, cn.tooOld(key)
	}
	cn.out.Reset()
	cn.correlation++
	if err := protocol.WriteRequest(&cn.out, version, cn.correlation, cn.config.ClientID, request); err != nil {
		return response, fmt.Errorf("encoding %v: %w", key, err)
	}
	frame, err := cn.exchange(ctx, key, heldFor(request))
	if err != nil {
		return response, err
	}
	defer frame.release()
	_, message, err := protocol.ReadResponse(bytes.NewReader(frame.data), key, version)
	if err != nil {
		return response, cn.garbled(key)
	}
	return message.(Response), nil
}

// callRaw sends a request that kafka-go cannot encode, or whose response it
// would copy. The reader stands at the response's body, inside the buffer.
func (cn *conn) callRaw(ctx context.Context, key protocol.ApiKey, version int16, body *writer, held time.Duration) (*buffer, reader, error) {
	cn.correlation++
	header := writer{data: make([]byte, 4, 64)}
	header.int16(int16(key))
	header.int16(version)
	header.int32(cn.correlation)
	header.string(cn.config.ClientID)
	header.flexible = body.flexible
	header.tags()
	binary.BigEndian.PutUint32(header.data, uint32(len(header.data)-4+len(body.data)))
	cn.out.Reset()
	cn.out.Write(header.data)
	cn.out.Write(body.data)
	frame, err := cn.exchange(ctx, key, held)
	if err != nil {
		return nil, reader{}, err
	}
	r := reader{data: frame.data[8:], flexible: body.flexible}
	r.tags()
	return frame, r, nil
}

// exchange writes cn.out and reads the answer, which the broker is entitled to
// hold back for a while.
func (cn *conn) exchange(ctx context.Context, key protocol.ApiKey, held time.Duration) (*buffer, error) {
	if err := cn.socket.SetDeadline(time.Now().Add(cn.config.Timeout + held)); err != nil {
		return nil, brokerError(ctx, cn.address, err)
	}
	stop := context.AfterFunc(ctx, cn.close)
	frame, err := cn.transfer()
	if !stop() {
		err = ctx.Err()
	}
	if err == nil {
		cn.proven = cn.proven || key != protocol.ApiVersions
		return frame, nil
	}
	err = brokerError(ctx, cn.address, err)
	if hungUp(err) && key != protocol.ApiVersions && !cn.proven && cn.config.SASL == nil {
		err = fmt.Errorf("%w; if it expects a password, set --kafka-sasl", err)
	}
	return nil, err
}

var (
	errExpectsTLS = errors.New("it expects TLS; set --kafka-tls")
	errNotKafka   = errors.New("what answers there does not speak Kafka")
)

func (cn *conn) transfer() (*buffer, error) {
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
	// Taken only now, so that a partition with no traffic holds no buffer.
	frame := newBuffer(4 + int(size))
	_, err = io.ReadFull(cn.in, frame.data)
	return frame, err
}

func (cn *conn) tooOld(key protocol.ApiKey) error {
	return fmt.Errorf("broker %s is too old for the %v request; Kafka 2.1 or later is needed", cn.address, key)
}

func (cn *conn) garbled(key protocol.ApiKey) error {
	return unavailable{fmt.Errorf("broker %s: its answer to %v is unreadable", cn.address, key)}
}

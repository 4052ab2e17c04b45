package live

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

// startNATS starts a server such as an operator runs, and returns its address.
func (d *desk) startNATS(options *server.Options) string { return d.launch(options).Addr().String() }

func (d *desk) launch(options *server.Options) *server.Server {
	options.Host, options.Port, options.NoSigs = "127.0.0.1", cmp.Or(options.Port, server.RANDOM_PORT), true
	options.StoreDir = cmp.Or(options.StoreDir, d.TempDir())
	s, err := server.NewServer(options)
	check(d.T, err)
	s.Start()
	d.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(testbed.Patience) {
		d.Fatal("NATS did not start")
	}
	return s
}

// broker is a NATS server with a configuration file.
type broker struct {
	*server.Server
	desk         *desk
	address, dir string
}

func (d *desk) broker(config string) *broker {
	b := &broker{desk: d, address: freeAddress(d.T), dir: d.TempDir()}
	b.start(config)
	return b
}

func (b *broker) configure(config string) string {
	path := filepath.Join(b.dir, "nats.conf")
	check(b.desk.T, os.WriteFile(path, fmt.Appendf(nil, "listen: %q\nstore_dir: %q\n%s", b.address, b.dir, config), 0o600))
	return path
}

func (b *broker) start(config string) {
	options, err := server.ProcessConfigFile(b.configure(config))
	check(b.desk.T, err)
	b.Server = b.desk.launch(options)
}

func (b *broker) reload(config string) {
	b.configure(config)
	check(b.desk.T, b.Reload())
}

func (b *broker) stop() {
	b.Shutdown()
	b.WaitForShutdown()
}

// store is a client of the streams.
type store struct {
	*sink.Conn
	desk *desk
}

func (d *desk) store(address string) store {
	conn, err := sink.Connect(sink.Config{URL: address})
	check(d.T, err)
	d.Cleanup(conn.Close)
	return store{conn, d}
}

func (s store) info(stream string) (info *jetstream.StreamInfo) {
	s.desk.Helper()
	s.desk.until(func() error {
		found, err := s.JetStream.Stream(s.desk.Context(), stream)
		if err == nil {
			info = found.CachedInfo()
		}
		return err
	})
	return info
}

func (d *desk) until(holds func() error) {
	d.Helper()
	check(d.T, testbed.Until(d.Context(), holds))
}

// bodies waits for n alerts, and returns all that the stream holds.
func (s store) bodies(n int) (bodies [][]byte) {
	s.desk.Helper()
	next := uint64(1)
	s.desk.until(func() error {
		for {
			m, err := s.Next(s.desk.Context(), sink.LiveNames.Stream, ">", next)
			if m == nil && len(bodies) < n {
				return cmp.Or(err, fmt.Errorf("%d alerts, want %d", len(bodies), n))
			} else if m == nil {
				return err
			}
			next = m.Sequence + 1
			if m.Header.Get(sink.PositionHeader) != "" {
				bodies = append(bodies, m.Data)
			}
		}
	})
	return bodies
}

// holds waits for alerts, as "rule symbol", and wants those alone, in that order.
func (s store) holds(want ...string) (alerts []*alert.Alert) {
	s.desk.Helper()
	var got []string
	for _, body := range s.bodies(len(want)) {
		a, err := alert.Parse(body)
		check(s.desk.T, err)
		alerts, got = append(alerts, a), append(got, a.Rule+" "+a.Symbol)
	}
	if !slices.Equal(got, want) {
		s.desk.Fatalf("the stream holds %q, want %q", got, want)
	}
	return alerts
}

func (s store) purge(filter string) {
	check(s.desk.T, s.Purge(s.desk.Context(), sink.LiveNames.Stream, filter, 0))
}

//go:build integration

package sink

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"ctwatch/internal/testbed"
)

// A replicated stream checks fences elsewhere in the server than a single one.
func TestRacingOwnersAsTheLeaderMoves(t *testing.T) {
	const n, rounds = 3000, 4
	routes := must(testbed.FreeAddresses(3))(t)
	var urls []string
	var servers []*server.Server
	for i, route := range routes {
		s := must(server.NewServer(&server.Options{
			ServerName: fmt.Sprint("n", i), Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true,
			Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: int(netip.MustParseAddrPort(route).Port())},
			Routes:  server.RoutesFromStr("nats://" + strings.Join(routes, ",nats://")),
		}))(t)
		s.Start()
		t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
		if !s.ReadyForConnections(testbed.Patience) {
			t.Fatal("the server did not start")
		}
		urls, servers = append(urls, s.ClientURL()), append(servers, s)
	}
	until := func(holds func() error) {
		if err := testbed.Until(t.Context(), holds); err != nil {
			t.Error(err)
		}
	}
	conn := connect(t, urls[0])
	until(func() error { _, err := conn.Stream(LiveNames, Storage{Replicas: 3}).Setup(t.Context()); return err })

	var wg sync.WaitGroup
	for owner, url := range urls {
		stream := connect(t, url).Stream(LiveNames, Storage{})
		stream.SetSole(true)
		wg.Go(func() {
			p := publisher(stream, 0)
			for alerts, size := forgetIDs(alertsOf(0, n, 7)), 0; len(alerts) > 0 && !t.Failed(); size = (size + 17 + owner) % 90 {
				next := alerts[:min(size+1, len(alerts))]
				alerts = alerts[len(next):]
				until(func() (err error) {
					for err == nil && len(next) > 0 {
						_, next, err = p.Publish(t.Context(), next)
					}
					return err
				})
			}
		})
	}
	for round := range uint64(rounds) {
		until(func() error {
			if m, err := conn.Last(t.Context(), LiveNames.Stream, ">"); m == nil || m.Sequence < (round+1)*n/(rounds+1) {
				return errors.Join(err, errors.New("too few alerts"))
			}
			for _, s := range servers {
				if s.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, LiveNames.Stream) {
					return s.JetStreamStepdownStream(server.DEFAULT_GLOBAL_ACCOUNT, LiveNames.Stream)
				}
			}
			return errors.New("no leader")
		})
	}
	wg.Wait()
	until(func() error { _, err := conn.Last(t.Context(), LiveNames.Stream, ">"); return err })
	expect(t, conn, 1, n)
}

//go:build unix

package live

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

func TestNotReadyWithoutPermissionToPublish(t *testing.T) {
	d := newDesk(t, 1)
	users := func(deny string) string {
		return jetStream + fmt.Sprintf(`authorization {users: [{user: admin, password: a},
  {user: desk, password: d, permissions: {publish: {allow: ["ctwatch.>", "$JS.API.>"], deny: [%q]}, subscribe: "_INBOX.>"}}]}`, deny)
	}
	b := d.broker(users("nothing"))
	s := d.store("admin:a@" + b.address)
	plain, err := s.JetStream.Conn().SubscribeSync("ctwatch.alerts.>")
	check(t, err)
	i := d.run("--nats", "desk:d@"+b.address, "--checkpoint-interval", "100ms")
	b.reload(users("ctwatch.alerts.>"))
	i.notReady(`Permissions Violation for Publish to "ctwatch.alerts.ticks-0.`)
	b.reload(users("nothing"))
	i.ready()
	d.ticks("A", 1, 2, 3)
	s.holds("rise A")
	if seen, _, _ := plain.Pending(); seen != 1 {
		t.Errorf("a plain subscriber saw %d messages", seen)
	}
}

func TestNotReadyWhileCheckpointsFail(t *testing.T) {
	d := newDesk(t, 1)
	b := d.broker(jetStream)
	s, i := d.store(b.address), d.run("--nats", b.address, "--checkpoint-interval", "100ms")
	config := s.info(stateStream).Config
	limit := func(size int32) {
		config.MaxMsgSize = size
		_, err := s.JetStream.UpdateStream(d.Context(), config)
		check(t, err)
	}
	limit(10)
	d.ticks("A", 1)
	i.notReady("checkpoints keep failing")
	limit(-1)
	i.ready()
}

func TestNotReadyWithoutAQuorum(t *testing.T) {
	d := newDesk(t, 1)
	routes, err := testbed.FreeAddresses(3)
	check(t, err)
	node := func(n int) string {
		return jetStream + fmt.Sprintf("server_name: n%d\ncluster {name: c, listen: %q, no_advertise: true, routes: [\"nats://%s\"]}",
			n, routes[n], strings.Join(routes, `", "nats://`))
	}
	nodes := []*broker{d.broker(node(0)), d.broker(node(1)), d.broker(node(2))}
	d.until(func() error {
		if len(nodes[0].JetStreamClusterPeers())+len(nodes[1].JetStreamClusterPeers())+len(nodes[2].JetStreamClusterPeers()) < 3 {
			return errors.New("the cluster has not formed")
		}
		return nil
	})
	i := d.run("--nats", nodes[0].address, "--replicas", "3", "--checkpoint-interval", "1h")
	nodes[1].stop()
	nodes[2].stop()
	i.notReady("")
	nodes[1].start(node(1))
	i.ready()
	d.ticks("A", 1, 2, 3)
	d.store(nodes[0].address).holds("rise A")
}

func TestAccountThatRequiresMaxBytes(t *testing.T) {
	for name, limits := range map[string]string{"limited": "max_file: 64MB", "small streams": "store_max_stream_bytes: 10MB", "unlimited": "max_streams: 9"} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, 1)
			b := d.broker("jetstream: {max_file_store: 200MB}\naccounts {A: {users: [{user: a, password: a}], jetstream: {max_bytes_required: true, " + limits + "}}}")
			d.run("--nats", "a:a@"+b.address, "--dead-letter", "ctwatch.rejects").logged(`"max_bytes":\d{7}`)
			d.ticks("A", 1, 2, 3)
			d.store("a:a@" + b.address).holds("rise A")
		})
	}
}

func TestDomainBehindALeafNode(t *testing.T) {
	d := newDesk(t, 1)
	port := freeAddress(t)
	hub := d.broker(fmt.Sprintf("jetstream: {domain: hub}\nleafnodes {listen: %q}", port))
	leaf := d.broker(fmt.Sprintf("leafnodes {remotes: [{url: %q}]}", "nats://"+port))
	without := d.start("--nats", leaf.address)
	without.notReady("--nats-domain")
	without.stop()
	first := d.run("--nats", leaf.address, "--nats-domain", "hub")
	d.ticks("A", 1, 2, 3)
	d.ticks("B", 1, 2)
	first.hasRead(5).stop()
	d.ticks("B", 3)
	d.run("--nats", leaf.address, "--nats-domain", "hub").hasRead(1).serves("/api/v1/alerts", http.StatusOK, `"symbol":"B"`)
	s := d.store(hub.address)
	s.holds("rise A", "rise B")
	if held := s.info(sink.LiveNames.Stream).State.Msgs; held != 2 {
		t.Errorf("%d messages: a probe was stored", held)
	}
	d.tail("--nats", leaf.address, "--nats-domain", "hub", "--since", "1h").printed("rise A", "rise B")
}

func TestSmallBatchLimitIsLearnt(t *testing.T) {
	const n = 2000
	d := newDesk(t, 2)
	b := d.broker("jetstream: {limits: {batch: {max_msgs: 100}}}")
	instances := []*instance{d.run("--nats", b.address), d.run("--nats", b.address)} // two, which write in batches
	for _, i := range instances {
		i.shows("ctwatch_partitions 1")
		i.ready()
	}
	d.write(rises("A", n)...)
	s := d.store(b.address)
	d.until(func() error {
		if held := s.info(sink.LiveNames.Stream).State.Msgs; held != n {
			return fmt.Errorf("%d alerts, want %d", held, n)
		}
		return nil
	})
	for _, i := range instances {
		i.shows(`ctwatch_errors_total{operation="publish"} 0`)
	}
}

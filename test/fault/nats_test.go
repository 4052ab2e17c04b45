//go:build integration && unix

package fault

import (
	"context"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

// natsVariable makes the test binary a nats-server, which can be killed.
const natsVariable = "FAULT_NATS"

func serveNATS() {
	options, err := server.ConfigureOptions(flag.NewFlagSet("nats-server", flag.ExitOnError), os.Args[1:], nil, nil, nil)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s, err := server.NewServer(options)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s.ConfigureLogger()
	s.Start()
	select {}
}

// natsNode is one server, on the same ports and store at each start.
type natsNode struct {
	*testbed.Process
	address string
	args    []string
}

// setUpNATS starts the servers, and creates the stream with a replica on each.
func (c *cluster) setUpNATS(nodes int) {
	addresses, err := testbed.FreeAddresses(2 * nodes)
	check(c.t, err)
	routes := addresses[nodes:]
	for i, address := range addresses[:nodes] {
		name := fmt.Sprint("nats-", i)
		host, port, _ := net.SplitHostPort(address)
		n := &natsNode{address: address, args: []string{"--jetstream", "--store_dir", filepath.Join(c.dir, name), "--name", name, "--addr", host, "--port", port}}
		if nodes > 1 {
			n.args = append(n.args, "--cluster_name", "faults", "--cluster", "nats://"+routes[i], "--routes", "nats://"+strings.Join(routes, ",nats://"))
		}
		c.nats = append(c.nats, n)
	}
	c.startNATS(c.nats...)
	c.natsURL = strings.Join(addresses[:nodes], ",")
	c.conn, err = sink.Connect(sink.Config{URL: c.natsURL})
	check(c.t, err)
	c.t.Cleanup(c.conn.Close)
	check(c.t, testbed.Until(c.t.Context(), func() error {
		_, err := c.conn.JetStream.CreateStream(c.t.Context(), jetstream.StreamConfig{
			Name: sink.LiveNames.Stream, Subjects: []string{sink.LiveNames.Prefix + ".>"}, Replicas: nodes, Duplicates: duplicateWindow, AllowAtomicPublish: true,
		})
		return err
	}))
}

func (c *cluster) startNATS(nodes ...*natsNode) {
	for _, n := range nodes {
		cmd := exec.Command(os.Args[0], n.args...)
		cmd.Env = append(os.Environ(), natsVariable+"=1")
		if *natsServer != "" {
			cmd = exec.Command(*natsServer, n.args...)
		}
		n.Process = testbed.Start(c.t, cmd)
	}
	for _, n := range nodes {
		_, err := n.AwaitLog(c.t.Context(), "Server is ready")
		check(c.t, err)
	}
}

func (c *cluster) anyNATS() *natsNode { return c.nats[c.random.IntN(len(c.nats))] }

// stepDown has the leader of a stream hand over to another replica.
func (c *cluster) stepDown(stream string) {
	nc := c.conn.JetStream.Conn()
	check(c.t, testbed.Until(c.t.Context(), func() error {
		ctx, cancel := context.WithTimeout(c.t.Context(), sessionTimeout)
		defer cancel()
		reply, err := nc.RequestWithContext(ctx, fmt.Sprintf(server.JSApiStreamLeaderStepDownT, stream), nil)
		if err == nil && !strings.Contains(string(reply.Data), `"success":true`) {
			err = fmt.Errorf("stepping down: %s", reply.Data)
		}
		return err
	}))
}

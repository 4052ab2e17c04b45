// Nats is a NATS server with JetStream on file storage, in a process of its
// own so that its CPU and memory are no contender's. It answers a probe with
// its port.
package main

import (
	"flag"
	"log"
	"net"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"ctwatch/bench/peers/probe"
)

func main() {
	dir := flag.String("dir", "", "the folder for JetStream's files")
	flag.Parse()

	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: *dir, NoSigs: true,
	})
	if err != nil {
		log.Fatal(err)
	}
	s.ConfigureLogger()
	s.Start()
	if !s.ReadyForConnections(time.Minute) {
		log.Fatal("the NATS server did not start")
	}
	probe.Serve(func() int64 { return int64(s.Addr().(*net.TCPAddr).Port) })
	s.WaitForShutdown()
}

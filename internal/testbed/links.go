package testbed

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"net"
	"regexp"
	"strconv"
	"sync"
)

// Links carries the connections to the nodes of an Apache Kafka cluster, and can
// hold some of them up. It tells callers apart by the client id in their first
// request. A link that is cut is silent, and passes on what was sent once healed.
type Links struct {
	mu        sync.Mutex
	changed   sync.Cond
	cuts      []func(link) bool
	opened    map[string]int   // by client id
	fetch     map[string]int16 // likewise, the newest version that is offered
	listeners []net.Listener
}

// link describes one connection.
type link struct {
	clientID string
	peer     int // the node that calls, or -1 for a client
	node     int // the one that is called
}

func newLinks() *Links {
	l := &Links{opened: map[string]int{}, fetch: map[string]int16{}}
	l.changed.L = &l.mu
	return l
}

// Isolate cuts a broker from the other brokers and the controller. Clients still reach it.
func (l *Links) Isolate(broker int) {
	l.change(func() {
		l.cuts = append(l.cuts, func(k link) bool { return k.peer == broker || k.peer >= 0 && k.node == broker })
	})
}

// Disconnect cuts a client from a broker.
func (l *Links) Disconnect(clientID string, broker int) {
	l.change(func() {
		l.cuts = append(l.cuts, func(k link) bool { return k.clientID == clientID && k.node == broker })
	})
}

// Heal ends every cut.
func (l *Links) Heal() { l.change(func() { l.cuts = nil }) }

// LimitFetch has the brokers offer a client no later version of Fetch.
func (l *Links) LimitFetch(clientID string, version int16) {
	l.change(func() { l.fetch[clientID] = version })
}

// Opened counts the connections that each client id has ever made.
func (l *Links) Opened() (opened map[string]int) {
	l.change(func() { opened = maps.Clone(l.opened) })
	return opened
}

func (l *Links) change(do func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	do()
	l.changed.Broadcast()
}

// await returns once a link is not cut.
func (l *Links) await(k link) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := 0; i < len(l.cuts); i++ {
		if l.cuts[i](k) {
			l.changed.Wait()
			i = -1
		}
	}
}

func (l *Links) close() {
	for _, listener := range l.listeners {
		listener.Close()
	}
	l.Heal()
}

// forward returns an address that leads to a node's listener, which is for
// clients or for the other nodes.
func (l *Links) forward(node int, target string, peers bool) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	l.listeners = append(l.listeners, listener)
	go func() {
		for {
			caller, err := listener.Accept()
			if err != nil {
				return
			}
			go l.carry(caller, node, target, peers)
		}
	}()
	return listener.Addr().String(), nil
}

// A node's client ids are such as 2, raft-client-2 and broker-2-fetcher-0.
var nodeInClientID = regexp.MustCompile(`\d+`)

func (l *Links) carry(caller net.Conn, node int, target string, peers bool) {
	defer caller.Close()
	requests := bufio.NewReader(caller)
	const atClientID = 14 // after the size, key, version, correlation id and its own length
	head, err := requests.Peek(atClientID)
	if err == nil {
		head, err = requests.Peek(atClientID + max(int(int16(binary.BigEndian.Uint16(head[atClientID-2:]))), 0))
	}
	if err != nil {
		return
	}
	k := link{clientID: string(head[atClientID:]), peer: -1, node: node}
	if peer, err := strconv.Atoi(nodeInClientID.FindString(k.clientID)); peers && err == nil {
		k.peer = peer
	}
	var fetch int16
	l.change(func() {
		l.opened[k.clientID]++
		fetch = l.fetch[k.clientID]
	})
	l.await(k)
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(heldWriter{server, l, k}, requests) // either side may hang up
		l.await(k)
		server.Close()
	}()
	if fetch == 0 || limitFetch(caller, server, fetch) == nil {
		_, _ = io.Copy(heldWriter{caller, l, k}, server)
		l.await(k)
	}
}

// limitFetch passes on a response to ApiVersions v0, with another last version of Fetch.
func limitFetch(caller io.Writer, server io.Reader, version int16) error {
	const fetch, atEntries, entry = 1, 10, 6
	var size uint32
	if err := binary.Read(server, binary.BigEndian, &size); err != nil {
		return err
	}
	response := make([]byte, size)
	_, readErr := io.ReadFull(server, response)
	for at := atEntries; at+entry <= len(response); at += entry {
		if binary.BigEndian.Uint16(response[at:]) == fetch {
			binary.BigEndian.PutUint16(response[at+4:], uint16(version))
		}
	}
	_, err := caller.Write(append(binary.BigEndian.AppendUint32(nil, size), response...))
	return errors.Join(readErr, err)
}

// heldWriter waits while its link is cut.
type heldWriter struct {
	to    io.Writer
	links *Links
	link  link
}

func (w heldWriter) Write(p []byte) (int, error) {
	w.links.await(w.link)
	return w.to.Write(p)
}

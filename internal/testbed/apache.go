package testbed

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sync/errgroup"
)

const (
	clusterID = "Y3R3YXRjaC10ZXN0YmVkIQ"
	// controllerID is that of a cluster's controller. Brokers count from 0.
	controllerID = 100
)

// apache is Apache Kafka: one node that is both broker and controller, or a
// controller and several brokers.
type apache struct {
	nodes []*Node // the brokers, then any controller
}

// Node is one process of Apache Kafka.
type Node struct {
	kafka   *Kafka
	id      int
	process *Process
}

// StartApache starts Apache Kafka. It needs Java 17, and Maven the first time.
func StartApache(ctx context.Context, options Options) (*Kafka, error) {
	if options.Nodes > 1 && slices.ContainsFunc(options.Access, Access.encrypted) {
		return nil, errors.New("the links of a cluster cannot carry TLS")
	}
	k, err := newKafka(options)
	if err != nil {
		return nil, err
	}
	a := &apache{}
	k.server = a
	if err = a.configure(k); err == nil {
		err = a.nodes[len(a.nodes)-1].format(ctx)
	}
	if err == nil {
		err = a.start(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return k, nil
}

// Node returns one of Apache Kafka's brokers.
func (k *Kafka) Node(broker int) *Node { return k.server.(*apache).nodes[broker] }

func (a *apache) configure(k *Kafka) error {
	for id := range max(k.options.Nodes, 1) {
		a.nodes = append(a.nodes, &Node{kafka: k, id: id})
	}
	if len(a.nodes) > 1 {
		k.Links, k.replicas = newLinks(), int16(len(a.nodes))
		a.nodes = append(a.nodes, &Node{kafka: k, id: controllerID})
	}
	// Drawn at once, so that none is drawn twice.
	free, err := FreeAddresses(len(a.nodes) * (2 + len(k.options.Access)))
	if err != nil {
		return err
	}
	k.Brokers = make([]string, max(k.options.Nodes, 1))
	var voter string
	for _, n := range slices.Backward(a.nodes) {
		properties := n.properties()
		if err := n.addListeners(properties, &free, &voter); err != nil {
			return err
		}
		maps.Copy(properties, k.options.Properties)
		var lines strings.Builder
		for key, value := range properties {
			fmt.Fprintf(&lines, "%s=%s\n", key, value)
		}
		if err := os.WriteFile(n.propertiesFile(), []byte(lines.String()), 0o600); err != nil {
			return err
		}
		if !n.isController() {
			// All that formatting does for a broker, without the seconds that Java takes.
			meta := fmt.Appendf(nil, "version=1\ncluster.id=%s\nnode.id=%d\n", clusterID, n.id)
			if err := errors.Join(os.Mkdir(n.dataDir(), 0o700), os.WriteFile(filepath.Join(n.dataDir(), "meta.properties"), meta, 0o600)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (n *Node) isBroker() bool     { return n.id != controllerID }
func (n *Node) isController() bool { return n.id == controllerID || n.kafka.Links == nil }

func (n *Node) dataDir() string        { return filepath.Join(n.kafka.dir, fmt.Sprint("data-", n.id)) }
func (n *Node) propertiesFile() string { return n.dataDir() + ".properties" }

func (n *Node) format(ctx context.Context) error {
	args := []string{"format", "--cluster-id", clusterID, "--config", n.propertiesFile()}
	if slices.ContainsFunc(n.kafka.options.Access, Access.password) {
		for _, mechanism := range []string{"SCRAM-SHA-256", "SCRAM-SHA-512"} {
			args = append(args, "--add-scram", fmt.Sprintf("%s=[name=%s,password=%s]", mechanism, User, Password))
		}
	}
	tool, err := JavaTool(ctx, "kafka.tools.StorageTool", args...)
	if err != nil {
		return err
	}
	if output, err := tool.CombinedOutput(); err != nil {
		return fmt.Errorf("formatting Kafka's storage: %w\n%s", err, output)
	}
	return nil
}

func (n *Node) properties() map[string]string {
	replicas := fmt.Sprint(n.kafka.replicas)
	properties := map[string]string{
		"process.roles":              "broker,controller",
		"node.id":                    strconv.Itoa(n.id),
		"log.dirs":                   filepath.ToSlash(n.dataDir()),
		"controller.listener.names":  "CONTROLLER",
		"inter.broker.listener.name": "INTERNAL",

		"offsets.topic.replication.factor":         replicas,
		"offsets.topic.num.partitions":             "1",
		"transaction.state.log.replication.factor": replicas,
		"transaction.state.log.min.isr":            "1",
		"transaction.state.log.num.partitions":     "1",
		"group.initial.rebalance.delay.ms":         "0",
		"group.min.session.timeout.ms":             "100",
		"log.retention.ms":                         "-1", // tests write ticks from years ago
		"log.cleaner.backoff.ms":                   "200",
		"log.cleaner.dedupe.buffer.size":           "4194304",
		"log.index.size.max.bytes":                 "1048576",
	}
	if n.kafka.Links == nil {
		return properties
	}
	maps.Copy(properties, map[string]string{
		"process.roles":                "broker",
		"broker.session.timeout.ms":    "3000", // a third of the default, for quicker failovers
		"broker.heartbeat.interval.ms": "400",
		"replica.fetch.backoff.ms":     "100",
		"auto.leader.rebalance.enable": "false",
		"log.cleaner.backoff.ms":       "15000",
		"num.network.threads":          "2",
		"num.io.threads":               "4",
	})
	if n.isController() {
		properties["process.roles"] = "controller"
	}
	return properties
}

// addListeners takes addresses from free. The controller, which comes first, sets voter.
func (n *Node) addListeners(properties map[string]string, free *[]string, voter *string) (err error) {
	k := n.kafka
	var listeners, advertised []string
	listen := func(name string, peers bool) (public string) {
		address := (*free)[0]
		*free, public = (*free)[1:], address
		if k.Links != nil && err == nil {
			public, err = k.Links.forward(n.id, address, peers)
		}
		listeners, advertised = append(listeners, name+"://"+address), append(advertised, name+"://"+public)
		return public
	}
	if n.isController() {
		*voter = fmt.Sprintf("%d@%s", n.id, listen("CONTROLLER", true))
	}
	protocols := []string{"CONTROLLER:PLAINTEXT", "INTERNAL:PLAINTEXT"}
	if n.isBroker() {
		listen("INTERNAL", true)
		for i, access := range k.options.Access {
			name := fmt.Sprint("L", i)
			k.listeners[access] = listen(name, false)
			protocols = append(protocols, name+":"+[]string{Open: "PLAINTEXT", TLS: "SSL", MutualTLS: "SSL", SASL: "SASL_PLAINTEXT", SASLOverTLS: "SASL_SSL"}[access])
			for key, value := range k.listenerProperties(access) {
				properties["listener.name."+strings.ToLower(name)+"."+key] = value
			}
		}
		k.Brokers[n.id] = k.listeners[k.options.Access[0]]
	}
	properties["controller.quorum.voters"] = *voter
	properties["listeners"], properties["advertised.listeners"] = strings.Join(listeners, ","), strings.Join(advertised, ",")
	properties["listener.security.protocol.map"] = strings.Join(protocols, ",")
	return err
}

func (k *Kafka) listenerProperties(access Access) map[string]string {
	p := map[string]string{}
	if access.encrypted() {
		p["ssl.keystore.type"], p["ssl.keystore.location"] = "PEM", filepath.ToSlash(k.Certificates.ServerBundle)
		p["ssl.truststore.type"], p["ssl.truststore.location"] = "PEM", filepath.ToSlash(k.Certificates.CA)
	}
	if access == MutualTLS {
		p["ssl.client.auth"] = "required"
	}
	if access.password() {
		const modules = "org.apache.kafka.common.security."
		p["sasl.enabled.mechanisms"] = "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER"
		p["oauthbearer.sasl.jaas.config"] = modules + `oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`
		p["plain.sasl.jaas.config"] = fmt.Sprintf(modules+"plain.PlainLoginModule required user_%s=%q;", User, Password)
		p["scram-sha-256.sasl.jaas.config"] = modules + "scram.ScramLoginModule required;"
		p["scram-sha-512.sasl.jaas.config"] = modules + "scram.ScramLoginModule required;"
	}
	return p
}

func (a *apache) start(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, n := range a.nodes {
		group.Go(func() error { return n.Start(ctx) })
	}
	return group.Wait()
}

func (a *apache) stop(kill bool) (err error) {
	for _, n := range a.nodes {
		err = errors.Join(err, n.Stop(kill))
	}
	return err
}

// Start starts a node, and waits until a broker is part of the cluster.
func (n *Node) Start(ctx context.Context) error {
	classPath, err := ClassPath(ctx)
	if err != nil {
		return err
	}
	flags := append([]string{"-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"}, quickJava...)
	if n.kafka.options.Tuned {
		flags = []string{"-Xms1g", "-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20"}
	}
	args := slices.Concat(flags, []string{"-Dlog4j2.level=WARN", "-cp", classPath, "kafka.Kafka", n.propertiesFile()})
	n.process, err = StartProcess(exec.Command("java", args...))
	if err != nil || !n.isBroker() {
		return err
	}
	ctx, cancel := n.process.whileRunning(ctx)
	defer cancel()
	err = Until(ctx, func() error {
		cluster, err := n.kafka.Metadata(ctx, n.id)
		if err == nil && !lists(cluster, n.id) {
			err = errors.New("the broker has not registered")
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("starting Apache Kafka: %w\n%s%s", err, n.process.Stdout(), n.process.Stderr())
	}
	return nil
}

// Stop ends a node, in good order or with SIGKILL.
func (n *Node) Stop(kill bool) error {
	if n.process == nil {
		return nil
	}
	if kill || n.Signal(syscall.SIGTERM) != nil {
		n.process.Kill()
	}
	_, err := n.process.Wait(context.Background())
	return err
}

// Signal sends the node a signal.
func (n *Node) Signal(signal os.Signal) error { return n.process.Signal(signal) }

// DataDir is the first broker's log.dirs, for tests that damage a segment.
func (k *Kafka) DataDir() string { return filepath.Join(k.dir, "data-0") }

// FreeAddresses returns n loopback addresses that nothing listens on. They lie
// below the range that outgoing connections draw from, so they stay free while
// their server is down.
func FreeAddresses(n int) (addresses []string, err error) {
	const first, count, tries = 15000, 15000, 1000
	for range tries {
		var listener net.Listener
		if listener, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", first+rand.IntN(count))); err != nil {
			continue
		}
		defer listener.Close() // held so that it is not drawn twice
		if addresses = append(addresses, listener.Addr().String()); len(addresses) == n {
			return addresses, nil
		}
	}
	return nil, fmt.Errorf("finding a free port: %w", err)
}

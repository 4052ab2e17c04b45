package testbed

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
)

//go:embed pom.xml
var pom []byte

// ApacheVersion is the release of Apache Kafka that StartApache runs.
var ApacheVersion = string(regexp.MustCompile(`<kafka.version>(.+)<`).FindSubmatch(pom)[1])

// apache is Apache Kafka as one KRaft node, both broker and controller.
type apache struct {
	kafka     *Kafka
	classPath string
	process   *Process
}

// StartApache starts Apache Kafka. It needs Java 17, and Maven the first time.
func StartApache(ctx context.Context, options Options) (*Kafka, error) {
	classPath, err := ClassPath(ctx)
	if err != nil {
		return nil, err
	}
	k, err := newKafka(options)
	if err != nil {
		return nil, err
	}
	a := &apache{kafka: k, classPath: classPath}
	k.server = a
	if err = a.format(ctx); err == nil {
		err = a.start(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return k, nil
}

// ClassPath names the jars of Apache Kafka and its tools. The first call has
// Maven put them in the user's cache folder.
func ClassPath(ctx context.Context) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	cache = filepath.Join(cache, "ctwatch")
	dir := filepath.Join(cache, fmt.Sprintf("kafka-%.6x", sha256.Sum256(pom)))
	if _, err := os.Stat(dir); err != nil {
		if err := fetchJars(ctx, cache, dir); err != nil {
			return "", fmt.Errorf("fetching Apache Kafka with Maven: %w", err)
		}
	}
	return filepath.Join(dir, "*"), nil
}

// fetchJars fills dir in one step, since several test packages may race to.
func fetchJars(ctx context.Context, cache, dir string) error {
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(cache, "fetching-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if err := os.WriteFile(filepath.Join(work, "pom.xml"), pom, 0o644); err != nil {
		return err
	}
	maven := exec.CommandContext(ctx, "mvn", "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=.")
	maven.Dir = work
	if output, err := maven.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	if err := os.Rename(work, dir); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	return nil
}

// quickJava trades peak speed for a short start and little memory.
var quickJava = []string{"-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"}

// JavaTool prepares a command for one of Kafka's main classes, such as
// org.apache.kafka.tools.ConsoleProducer.
func JavaTool(ctx context.Context, class string, args ...string) (*exec.Cmd, error) {
	classPath, err := ClassPath(ctx)
	if err != nil {
		return nil, err
	}
	return exec.CommandContext(ctx, "java", slices.Concat(quickJava, []string{"-cp", classPath, class}, args)...), nil
}

func (a *apache) propertiesFile() string { return filepath.Join(a.kafka.dir, "server.properties") }

func (a *apache) format(ctx context.Context) error {
	properties, err := a.properties()
	if err != nil {
		return err
	}
	var lines strings.Builder
	for key, value := range properties {
		fmt.Fprintf(&lines, "%s=%s\n", key, value)
	}
	if err := os.WriteFile(a.propertiesFile(), []byte(lines.String()), 0o600); err != nil {
		return err
	}
	args := []string{"format", "--cluster-id", "Y3R3YXRjaC10ZXN0YmVkIQ", "--config", a.propertiesFile()}
	if slices.ContainsFunc(a.kafka.options.Access, Access.password) {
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

func (a *apache) properties() (map[string]string, error) {
	properties := map[string]string{
		"process.roles":              "broker,controller",
		"node.id":                    "1",
		"log.dirs":                   filepath.ToSlash(a.kafka.DataDir()),
		"controller.listener.names":  "CONTROLLER",
		"inter.broker.listener.name": "INTERNAL",

		"offsets.topic.replication.factor":         "1",
		"offsets.topic.num.partitions":             "1",
		"transaction.state.log.replication.factor": "1",
		"transaction.state.log.min.isr":            "1",
		"transaction.state.log.num.partitions":     "1",
		"group.initial.rebalance.delay.ms":         "0",
		"group.min.session.timeout.ms":             "100",
		"log.retention.ms":                         "-1", // tests write ticks from years ago
		"log.cleaner.backoff.ms":                   "200",
		"log.cleaner.dedupe.buffer.size":           "4194304",
		"log.index.size.max.bytes":                 "1048576",
	}
	err := a.addListeners(properties)
	maps.Copy(properties, a.kafka.options.Properties)
	return properties, err
}

func (a *apache) addListeners(properties map[string]string) error {
	k := a.kafka
	addresses, err := FreeAddresses(2 + len(k.options.Access))
	if err != nil {
		return err
	}
	properties["controller.quorum.voters"] = "1@" + addresses[0]
	listeners := []string{"CONTROLLER://" + addresses[0], "INTERNAL://" + addresses[1]}
	protocols := []string{"CONTROLLER:PLAINTEXT", "INTERNAL:PLAINTEXT"}
	for i, access := range k.options.Access {
		name := fmt.Sprint("L", i)
		k.listeners[access] = addresses[2+i]
		listeners = append(listeners, name+"://"+addresses[2+i])
		protocols = append(protocols, name+":"+[]string{Open: "PLAINTEXT", TLS: "SSL", MutualTLS: "SSL", SASL: "SASL_PLAINTEXT", SASLOverTLS: "SASL_SSL"}[access])
		for key, value := range k.listenerProperties(access) {
			properties["listener.name."+strings.ToLower(name)+"."+key] = value
		}
	}
	k.Brokers = []string{addresses[2]}
	properties["listeners"] = strings.Join(listeners, ",")
	properties["listener.security.protocol.map"] = strings.Join(protocols, ",")
	return nil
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
		p["sasl.enabled.mechanisms"] = "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512"
		p["plain.sasl.jaas.config"] = fmt.Sprintf(modules+"plain.PlainLoginModule required user_%s=%q;", User, Password)
		p["scram-sha-256.sasl.jaas.config"] = modules + "scram.ScramLoginModule required;"
		p["scram-sha-512.sasl.jaas.config"] = modules + "scram.ScramLoginModule required;"
	}
	return p
}

func (a *apache) start(ctx context.Context) (err error) {
	flags := quickJava
	if a.kafka.options.Tuned {
		flags = []string{"-Xms1g", "-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20"}
	}
	args := slices.Concat(flags, []string{"-Dlog4j2.level=WARN", "-cp", a.classPath, "kafka.Kafka", a.propertiesFile()})
	a.process, err = StartProcess(exec.Command("java", args...))
	if err != nil {
		return err
	}
	ctx, cancel := a.process.whileRunning(ctx)
	defer cancel()
	err = Until(ctx, func() error {
		return a.kafka.Admin(func(admin *kadm.Client) error {
			ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
			defer cancel()
			brokers, err := admin.ListBrokers(ctx)
			if err == nil && len(brokers) == 0 {
				err = errors.New("no broker has registered")
			}
			return err
		})
	})
	if err != nil {
		return fmt.Errorf("starting Apache Kafka: %w\n%s%s", err, a.process.Stdout(), a.process.Stderr())
	}
	return nil
}

func (a *apache) stop(kill bool) error {
	if a.process == nil {
		return nil
	}
	if kill || a.process.Signal(syscall.SIGTERM) != nil {
		a.process.Kill()
	}
	_, err := a.process.Wait(context.Background())
	return err
}

// DataDir is Apache Kafka's log.dirs, for tests that damage a segment.
func (k *Kafka) DataDir() string { return filepath.Join(k.dir, "data") }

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

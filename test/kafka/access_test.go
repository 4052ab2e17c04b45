package kafka_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/testbed"
)

const (
	passwordVariable = "CTWATCH_KAFKA_PASSWORD="
	wrongPassword    = "n0t-the-s3cret"
)

// command is ctwatch on the test's topic. Arguments of the form CTWATCH_X=y go
// into its environment.
func (b *bed) command(address string, args ...string) *exec.Cmd {
	cmd := testbed.Command(testbed.Binary(b))
	b.resetDeadline() // the first call has waited for the compiler
	for _, arg := range args {
		if strings.HasPrefix(arg, "CTWATCH_") {
			cmd.Env = append(cmd.Env, arg)
		} else {
			cmd.Args = append(cmd.Args, arg)
		}
	}
	cmd.Args = append(cmd.Args, "--brokers", address, "--topic", b.topic)
	return cmd
}

func (b *bed) file(name, content string) string {
	path := filepath.Join(b.TempDir(), name)
	b.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// door is one listener, in front of a topic with one tick.
type door struct {
	*bed
	address string
}

func onEachDoor(t *testing.T, access testbed.Access, test func(door)) {
	onEachBroker(t, testbed.Options{Access: []testbed.Access{access}}, func(b *bed) {
		b.create(1)
		b.writer().records(trade(0, "INSIDE", 0))
		test(door{b, b.kafka.Listener(access)})
	})
}

func (d door) try(args ...string) (stdout, stderr string, code int) {
	d.Helper()
	stdout, stderr, code = testbed.Run(d, d.command(d.address, append([]string{"ticks", "--log-level", "debug"}, args...)...))
	if strings.Contains(stdout+stderr, "s3cret") {
		d.Errorf("%v shows a password: %s", args, stderr)
	}
	return stdout, stderr, code
}

func (d door) opens(args ...string) {
	d.Helper()
	if stdout, stderr, code := d.try(args...); code != 0 || !strings.Contains(stdout, "INSIDE") {
		d.Errorf("%v: exit %d\n%s%s", args, code, stdout, stderr)
	}
}

// refuses wants a failure whose last line names the broker and holds a hint.
func (d door) refuses(hint string, args ...string) {
	d.Helper()
	stdout, stderr, code := d.try(args...)
	lines := strings.Split(strings.TrimSpace(stderr), "\n")
	if last := lines[len(lines)-1]; code != 1 || stdout != "" || !strings.Contains(last, hint) || !strings.Contains(last, d.address) {
		d.Errorf("%v: exit %d, want 1 and %q\n%s%s", args, code, hint, stdout, stderr)
	}
}

func (b *bed) strangers() *testbed.Certificates {
	certificates, err := testbed.NewCertificates(b.TempDir())
	b.check(err)
	return certificates
}

func TestOpenListener(t *testing.T) {
	onEachDoor(t, testbed.Open, func(d door) {
		d.opens()
		d.refuses("does that port speak TLS?", "--kafka-tls", "--kafka-timeout", "3s")
		d.refuses("SASL", "--kafka-sasl", "scram-sha-256", "--kafka-user", testbed.User, passwordVariable+testbed.Password)
	})
}

func TestTLS(t *testing.T) {
	onEachDoor(t, testbed.TLS, func(d door) {
		ca := "--kafka-tls-ca=" + d.kafka.Certificates.CA
		d.opens(ca)
		d.opens(ca, "--kafka-tls-server-name", "localhost")
		d.refuses("--kafka-tls")
		d.refuses("--kafka-tls-ca", "--kafka-tls")
		d.refuses("unknown authority", "--kafka-tls-ca", d.strangers().CA)
		d.refuses("not elsewhere", ca, "--kafka-tls-server-name", "elsewhere")
	})
}

func TestMutualTLS(t *testing.T) {
	onEachDoor(t, testbed.MutualTLS, func(d door) {
		ours, theirs := d.kafka.Certificates, d.strangers()
		ca := "--kafka-tls-ca=" + ours.CA
		d.opens(ca, "--kafka-tls-cert", ours.ClientCert, "--kafka-tls-key", ours.ClientKey)
		d.refuses("--kafka-tls-cert", ca)
		d.refuses("--kafka-tls-cert", ca, "--kafka-tls-cert", theirs.ClientCert, "--kafka-tls-key", theirs.ClientKey)
	})
}

func TestSASL(t *testing.T) { onEachDoor(t, testbed.SASL, func(d door) { d.tryPasswords() }) }
func TestSASLOverTLS(t *testing.T) {
	onEachDoor(t, testbed.SASLOverTLS, func(d door) { d.tryPasswords("--kafka-tls-ca", d.kafka.Certificates.CA) })
}

func (d door) tryPasswords(transport ...string) {
	d.refuses("--kafka-sasl", transport...)
	for _, mechanism := range []string{"plain", "scram-sha-256", "scram-sha-512"} {
		as := func(user string, password ...string) []string {
			return slices.Concat(transport, []string{"--kafka-sasl", mechanism, "--kafka-user", user}, password)
		}
		d.opens(as(testbed.User, passwordVariable+testbed.Password)...)
		d.opens(as(testbed.User, "--kafka-password-file", d.file("password", testbed.Password+"\r\n"), passwordVariable+wrongPassword)...)
		d.refuses("password", as(testbed.User, passwordVariable+wrongPassword)...)
		d.refuses("password", as("stranger", passwordVariable+testbed.Password)...)
	}
}

func TestWrongKafkaFlags(t *testing.T) {
	b := onFake(t, testbed.Options{})
	d := door{b, b.kafka.Addr()}
	scram := []string{"--kafka-sasl", "scram-sha-512", "--kafka-user", "desk"}
	for want, args := range map[string][]string{
		"needs --kafka-sasl":            {"--kafka-user", "desk"},
		"needs --kafka-user":            {"--kafka-sasl", "plain"},
		"needs a password":              scram,
		"give the path":                 append(scram, "--kafka-password-file", wrongPassword),
		"SCRAM forbids":                 append(scram, passwordVariable+wrongPassword+"\a"),
		"unknown flag":                  {"--kafka-password=" + wrongPassword},
		"unknown setting":               {"--config", b.file("settings.yaml", "kafka-password: "+wrongPassword)},
		"without a user":                {"--brokers", "desk:" + wrongPassword + "@" + d.address},
		"of the form host:port":         {"--brokers", "PLAINTEXT://" + d.address},
		"a name is 1 to 249":            {"--topic", "my ticks"},
		"--kafka-timeout is":            {"--kafka-timeout", "0s"},
		"need --kafka-sasl oauthbearer": {"--kafka-token-file", "token"},
		"needs either":                  {"--kafka-sasl", "oauthbearer"},
		"an http or https URL":          {"--kafka-sasl", "oauthbearer", "--kafka-oauth-url", "https://desk:" + wrongPassword + "@" + d.address},
		"its name is letters":           {"--kafka-sasl", "oauthbearer", "--kafka-token-file", "token", "--kafka-oauth-extension", "auth=x"},
		"does not exist":                {},
	} {
		if _, stderr, code := d.try(args...); code == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d, want %q\n%s", args, code, want, stderr)
		}
	}
}

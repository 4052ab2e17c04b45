package live

import (
	"crypto/tls"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"ctwatch/internal/testbed"
)

const rightSecret, wrongSecret = "r1ght-s3cret", "wr0ng-s3cret"

// works wants an alert to get through, and no secret in the log.
func (d *desk) works(args ...string) {
	d.Helper()
	i := d.run(append(args, "--log-level", "debug")...)
	d.ticks("A", 1, 2, 3)
	i.shows(`ctwatch_alerts_total{kind="exact",rule="rise"} 1`)
	_, err := i.Stop(d.Context())
	check(d.T, err)
	d.keepsSecrets(i.Stderr())
}

func (d *desk) isRefused(want string, args ...string) {
	d.Helper()
	d.keepsSecrets(d.refuses(d.runCommand(args...), 1, want))
}

func (d *desk) keepsSecrets(log string) {
	d.Helper()
	if strings.Contains(log, "s3cret") {
		d.Errorf("a secret is in the log:\n%s", log)
	}
}

func TestNATSToken(t *testing.T) {
	d := newDesk(t, 1)
	address := d.startNATS(&server.Options{JetStream: true, Authorization: rightSecret})
	d.isRefused("Authorization Violation", "--nats", address)
	d.isRefused("Authorization Violation", "--nats", address, "--nats-token-file", d.file("wrong", wrongSecret))
	d.isRefused("Authorization Violation", "--nats", "nats://"+wrongSecret+"@"+address)
	d.works("--nats", address, "--nats-token-file", d.file("right", rightSecret+"\r\n"))

	tail := d.command("tail", "--nats", address, "--stream", "NONE")
	tail.Env = append(tail.Env, "CTWATCH_NATS_TOKEN="+rightSecret)
	d.refuses(tail, 1, "has no stream") // so it got in
}

func TestNATSPassword(t *testing.T) {
	d := newDesk(t, 1)
	// No more than docs/operations.md asks for.
	allowed := &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: []string{"ctwatch.>", "$JS.API.>"}},
		Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}},
	}
	address := d.startNATS(&server.Options{JetStream: true, Users: []*server.User{{Username: "desk", Password: rightSecret, Permissions: allowed}}})
	d.isRefused("Authorization Violation", "--nats", address, "--nats-user", "desk", "--nats-password-file", d.file("wrong", wrongSecret))
	d.isRefused("does not parse", "--nats", "nats://desk:%zz"+wrongSecret+"@"+address)
	d.works("--nats", address, "--nats-user", "desk", "--nats-password-file", d.file("right", rightSecret))
	d.works("--nats", "nats://desk:"+rightSecret+"@"+address)
}

func TestNATSMutualTLS(t *testing.T) {
	d := newDesk(t, 1)
	ours, err := testbed.NewCertificates(t.TempDir())
	check(t, err)
	others, err := testbed.NewCertificates(t.TempDir())
	check(t, err)
	config := ours.Server()
	config.ClientAuth = tls.RequireAndVerifyClientCert
	address := d.startNATS(&server.Options{JetStream: true, TLSConfig: config, TLSVerify: true, TLSTimeout: 60})
	with := func(authority, client *testbed.Certificates) []string {
		return []string{"--nats", address, "--nats-tls-ca", authority.CA, "--nats-tls-cert", client.ClientCert, "--nats-tls-key", client.ClientKey}
	}
	d.isRefused("unknown authority", with(others, ours)...)
	d.isRefused("connecting to NATS", with(ours, others)...)
	d.isRefused("connecting to NATS", "--nats", address, "--nats-tls-ca", ours.CA)
	d.works(with(ours, ours)...)
}

func TestNATSCredentialsFile(t *testing.T) {
	d := newDesk(t, 1)
	newKey := func(prefix nkeys.PrefixByte) (nkeys.KeyPair, string) {
		pair, err := nkeys.CreatePair(prefix)
		check(t, err)
		public, err := pair.PublicKey()
		check(t, err)
		return pair, public
	}
	operator, operatorID := newKey(nkeys.PrefixByteOperator)
	resolver := &server.MemAccResolver{}
	newAccount := func(storage int64) (nkeys.KeyPair, string) {
		pair, id := newKey(nkeys.PrefixByteAccount)
		claims := jwt.NewAccountClaims(id)
		claims.Limits.DiskStorage = storage
		token, err := claims.Encode(operator)
		check(t, err)
		check(t, resolver.Store(id, token))
		return pair, id
	}
	credentials := func(name string, account nkeys.KeyPair) string {
		user, id := newKey(nkeys.PrefixByteUser)
		token, err := jwt.NewUserClaims(id).Encode(account)
		check(t, err)
		seed, err := user.Seed()
		check(t, err)
		file, err := jwt.FormatUserConfig(token, seed)
		check(t, err)
		return d.file(name, string(file))
	}
	_, system := newAccount(0)
	account, _ := newAccount(jwt.NoLimit)
	stranger, _ := newKey(nkeys.PrefixByteAccount)
	address := d.startNATS(&server.Options{JetStream: true, TrustedKeys: []string{operatorID}, AccountResolver: resolver, SystemAccount: system})
	d.isRefused("Authorization Violation", "--nats", address, "--nats-creds", credentials("wrong.creds", stranger))
	d.isRefused("absent.creds", "--nats", address, "--nats-creds", "absent.creds")
	d.isRefused("not a NATS credentials file", "--nats", address, "--nats-creds", d.file("token", wrongSecret))
	d.works("--nats", address, "--nats-creds", credentials("right.creds", account))
}

func TestEmbeddedNATSWithAToken(t *testing.T) {
	d := newDesk(t, 1)
	i := d.run("--nats-token-file", d.file("token", rightSecret))
	d.refuses(d.command("tail", "--nats", i.nats()), 1, "Authorization Violation")
}

func TestNATSWithoutJetStream(t *testing.T) {
	d := newDesk(t, 1)
	d.start("--nats", d.startNATS(&server.Options{})).notReady("--jetstream")
}

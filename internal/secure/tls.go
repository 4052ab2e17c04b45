package secure

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/pflag"

	"ctwatch/internal/text"
)

// TLS is a client's TLS settings. Setting any field turns TLS on.
type TLS struct {
	Enabled    bool
	CAFile     string // authorities to trust in place of the system's
	CertFile   string // the client's certificate, for mutual TLS
	KeyFile    string // its key, unless CertFile holds that too
	ServerName string // the name to expect in place of the host dialled
}

// AddFlags adds --PREFIX-tls and its -ca, -cert, -key and -server-name.
func (t *TLS) AddFlags(flags *pflag.FlagSet, prefix string) {
	name := prefix + "-tls"
	flags.BoolVar(&t.Enabled, name, false, "connect with TLS; implied by any --"+name+"-* flag")
	flags.StringVar(&t.CAFile, name+"-ca", "", "PEM `file` of authorities to trust (default: the system's)")
	flags.StringVar(&t.CertFile, name+"-cert", "", "PEM `file` of the client certificate, for mutual TLS")
	flags.StringVar(&t.KeyFile, name+"-key", "", "PEM `file` of that certificate's key (default: the same file)")
	flags.StringVar(&t.ServerName, name+"-server-name", "", "`name` to expect in the server's certificate (default: its host)")
}

// Config reads the files. It returns nil if TLS is off.
func (t TLS) Config() (*tls.Config, error) {
	if t == (TLS{}) {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.ServerName}
	if t.CAFile != "" {
		authorities, err := readPEM(t.CAFile)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate", t.CAFile)
		}
	}
	if t.CertFile == "" && t.KeyFile != "" {
		return nil, errors.New("a TLS key is given without its certificate")
	}
	if t.CertFile != "" {
		pair, err := t.keyPair()
		if err != nil {
			return nil, err
		}
		config.Certificates = []tls.Certificate{pair}
		// Certificates are renewed under a running process. Files that are
		// caught half replaced are no reason to fail a connection.
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			if renewed, err := t.keyPair(); err == nil {
				return &renewed, nil
			}
			return &pair, nil
		}
	}
	return config, nil
}

func (t TLS) keyPair() (tls.Certificate, error) {
	keyFile := cmp.Or(t.KeyFile, t.CertFile)
	certificate, err := readPEM(t.CertFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readPEM(keyFile)
	switch {
	case err != nil:
		return tls.Certificate{}, err
	case !bytes.Contains(key, []byte("PRIVATE KEY-----")):
		return tls.Certificate{}, fmt.Errorf("%s holds no private key", keyFile)
	case bytes.Contains(key, []byte("ENCRYPTED PRIVATE KEY-----")), bytes.Contains(key, []byte("Proc-Type: 4,ENCRYPTED")):
		return tls.Certificate{}, fmt.Errorf("%s is encrypted; decrypt it with openssl pkey", keyFile)
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return pair, fmt.Errorf("%s with %s: %w", t.CertFile, keyFile, err)
	}
	return pair, nil
}

func readPEM(path string) ([]byte, error) {
	const begin = "-----BEGIN "
	if strings.Contains(path, begin) {
		return nil, errors.New("a TLS setting holds PEM text; it takes the path of a file")
	}
	data, err := text.ReadFile(path, MaxFileSize)
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return nil, err
	}
	if err == nil && len(data) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	if !bytes.Contains(data, []byte(begin)) {
		return nil, fmt.Errorf("%s is not a PEM file of at most %d MiB; convert a JKS, PKCS #12 or DER file with keytool or openssl", path, MaxFileSize>>20)
	}
	return data, nil
}

package testbed

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Certificates are the PEM files of a throwaway authority, of a server at
// 127.0.0.1 or localhost, and of a client. For ones that a server must refuse,
// make a second set.
type Certificates struct {
	CA                    string
	ServerCert, ServerKey string
	ServerBundle          string // the server's key and certificate in one file
	ClientCert, ClientKey string

	authority, server *issued
}

// issued is a certificate with its key.
type issued struct {
	certificate     *x509.Certificate
	key             *ecdsa.PrivateKey
	certPEM, keyPEM []byte
}

// NewCertificates writes a set into dir.
func NewCertificates(dir string) (c *Certificates, err error) {
	c = &Certificates{}
	c.authority, err = issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "ctwatch test authority"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil)
	if err != nil {
		return nil, err
	}
	c.server, err = issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "server"}, DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}, c.authority)
	if err != nil {
		return nil, err
	}
	client, err := issue(&x509.Certificate{Subject: pkix.Name{CommonName: User}}, c.authority)
	if err != nil {
		return nil, err
	}
	write := func(name string, parts ...[]byte) string {
		path := filepath.Join(dir, name)
		err = errors.Join(err, os.WriteFile(path, slices.Concat(parts...), 0o600))
		return path
	}
	c.CA = write("ca.pem", c.authority.certPEM)
	c.ServerCert, c.ServerKey = write("server.pem", c.server.certPEM), write("server.key", c.server.keyPEM)
	c.ServerBundle = write("server-bundle.pem", c.server.keyPEM, c.server.certPEM)
	c.ClientCert, c.ClientKey = write("client.pem", client.certPEM), write("client.key", client.keyPEM)
	return c, err
}

// Server returns the server's side of TLS. Set ClientAuth for mutual TLS.
func (c *Certificates) Server() *tls.Config {
	authorities := x509.NewCertPool()
	authorities.AddCert(c.authority.certificate)
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{c.server.certificate.Raw}, PrivateKey: c.server.key}},
		ClientCAs:    authorities,
	}
}

// issue signs a template with a new key; with no authority it signs itself.
func issue(template *x509.Certificate, authority *issued) (*issued, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if authority == nil {
		authority = &issued{certificate: template, key: key}
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(48*time.Hour)
	certDER, err := x509.CreateCertificate(rand.Reader, template, authority.certificate, &key.PublicKey, authority.key)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(certDER)
	return &issued{
		certificate: certificate, key: key,
		certPEM: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}),
		keyPEM:  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}),
	}, err
}

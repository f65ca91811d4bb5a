package services

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Authority issues certificates that last as long as a test.
type Authority struct {
	// File holds its own certificate, as PEM.
	File string

	t    testing.TB
	self *x509.Certificate
	key  *ecdsa.PrivateKey
}

// Pair names the PEM files of a certificate, of its key, and of the two together.
type Pair struct{ Cert, Key, Both string }

// NewAuthority returns an authority that nobody trusts yet.
func NewAuthority(t testing.TB) *Authority {
	a := &Authority{t: t}
	a.File = a.sign(&x509.Certificate{Subject: pkix.Name{CommonName: rand.Text()}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}).Cert
	return a
}

// Issue returns a certificate for a client of that name, or for a server of that name or on 127.0.0.1.
func (a *Authority) Issue(name string) Pair {
	return a.sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	})
}

// sign takes its first certificate for the authority's own.
func (a *Authority) sign(template *x509.Certificate) Pair {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		a.t.Fatal(err)
	}
	if a.self == nil {
		a.self, a.key = template, key
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	certDER, certErr := x509.CreateCertificate(rand.Reader, template, a.self, key.Public(), a.key)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	certPEM, keyPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
	dir := a.t.TempDir()
	pair := Pair{Cert: filepath.Join(dir, "cert.pem"), Key: filepath.Join(dir, "key.pem"), Both: filepath.Join(dir, "both.pem")}
	err = errors.Join(certErr, keyErr,
		os.WriteFile(pair.Cert, certPEM, 0o600), os.WriteFile(pair.Key, keyPEM, 0o600), os.WriteFile(pair.Both, append(keyPEM, certPEM...), 0o600))
	if err != nil {
		a.t.Fatal(err)
	}
	return pair
}

package access

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// encryption is the TLS flags of one service. Any of them turns TLS on.
type encryption struct {
	service                   string
	on                        bool
	ca, cert, key, serverName string
}

func tlsFlags(flags FlagSet, service, title string) *encryption {
	e := &encryption{service: service}
	flags.BoolVar(&e.on, service+"-tls", false, "reach "+title+" over TLS")
	flags.StringVar(&e.ca, service+"-ca-file", "", "PEM `file` of the authorities to trust for "+title+", instead of the system's")
	flags.StringVar(&e.cert, service+"-cert-file", "", "PEM `file` of the client certificate for "+title)
	flags.StringVar(&e.key, service+"-key-file", "", "PEM `file` of that certificate's key, if it is not in the same file")
	flags.StringVar(&e.serverName, service+"-server-name", "", "`name` in the certificates of "+title+", if not that of each address")
	return e
}

// load returns nil if TLS is off.
func (e *encryption) load() (config *tls.Config, err error) {
	if *e == (encryption{service: e.service}) {
		return nil, nil
	}
	if e.key != "" && e.cert == "" {
		return nil, usagef("--%s-key-file needs --%[1]s-cert-file", e.service)
	}
	config = &tls.Config{MinVersion: tls.VersionTLS12, ServerName: e.serverName}
	if e.ca != "" {
		if config.RootCAs, err = readAuthorities(e.ca); err != nil {
			return nil, fmt.Errorf("--%s-ca-file: %w", e.service, err)
		}
	}
	if e.cert != "" {
		config.GetClientCertificate, err = e.renewing()
	}
	return config, err
}

func readAuthorities(file string) (*x509.CertPool, error) {
	text, err := plaintext.ReadFile(file)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", file)
	}
	return pool, nil
}

// renewing reads the client certificate now and again for each connection, so that a renewed one
// needs no restart. While the files are half replaced, the last good pair serves.
func (e *encryption) renewing() (func(*tls.CertificateRequestInfo) (*tls.Certificate, error), error) {
	var last atomic.Pointer[tls.Certificate]
	renew := func() error {
		pair, err := e.readPair()
		if err != nil {
			return fmt.Errorf("--%s-cert-file %s and its key, as unencrypted PEM: %w", e.service, e.cert, err)
		}
		last.Store(&pair)
		return nil
	}
	return func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		if err := renew(); err != nil {
			slog.Warn("keeping the last client certificate", "error", err)
		}
		return last.Load(), nil
	}, renew()
}

func (e *encryption) readPair() (tls.Certificate, error) {
	cert, err := plaintext.ReadFile(e.cert)
	key := cert
	if err == nil && e.key != "" {
		key, err = plaintext.ReadFile(e.key)
	}
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(cert, key)
}

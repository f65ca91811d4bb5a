package access

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
)

// Explain adds the likely cause to the error of a first connection, made with the given TLS settings or none.
func Explain(err error, config *tls.Config) error {
	if cause := likelyCause(err, config); cause != "" {
		return fmt.Errorf("%s (%w)", cause, err)
	}
	return err
}

func likelyCause(err error, config *tls.Config) string {
	var operation *net.OpError
	alerted := errors.As(err, &operation) && operation.Op == "remote error"
	switch {
	case config == nil && HungUp(err):
		return "it hung up, and may expect TLS"
	case config == nil:
		return ""
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return "its certificate is from an authority that is not trusted: give that authority's file"
	case errors.As(err, new(x509.HostnameError)):
		return "its certificate is for another name: use that name as the address or as the server name"
	case errors.As(err, new(tls.RecordHeaderError)):
		return "it does not speak TLS on this port"
	case !alerted && !HungUp(err) && !errors.Is(err, os.ErrDeadlineExceeded):
		return ""
	case config.GetClientCertificate == nil && len(config.Certificates) == 0:
		return "TLS failed: it may want a client certificate, or not speak TLS on this port"
	}
	return "TLS failed: it may not accept the client certificate, or not speak TLS on this port"
}

// HungUp reports whether the other side closed the connection, which is all that many servers say to a client they refuse.
func HungUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

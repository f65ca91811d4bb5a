package stream

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/swarm-rank/swarm/internal/access"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

const (
	clientID    = "swarm"
	dialTimeout = 3 * time.Second
	// metadataTTL bounds how long a moved leader goes unnoticed. kafka-go also uses it as the
	// timeout of the metadata request, so it cannot be much shorter.
	metadataTTL = 2 * time.Second
)

// connect builds the two ways in which kafka-go opens connections: the transport carries records
// and administration, the dialer group membership. Both must present the same credentials.
func connect(settings pipeline.Kafka) (*kafka.Transport, *kafka.Dialer, error) {
	login, err := mechanism(settings.SASL, settings.Login)
	if err != nil {
		return nil, nil, err
	}
	transport := &kafka.Transport{ClientID: clientID, DialTimeout: dialTimeout, MetadataTTL: metadataTTL, TLS: settings.TLS, SASL: login}
	dialer := &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout, TLS: settings.TLS, SASLMechanism: login}
	return transport, dialer, nil
}

// mechanism returns nil if there is to be no login.
func mechanism(name pipeline.Mechanism, login pipeline.Login) (sasl.Mechanism, error) {
	algorithm := scram.SHA512
	switch name {
	case "":
		if login != (pipeline.Login{}) {
			return nil, errors.New("a Kafka login needs a SASL mechanism")
		}
		return nil, nil
	case pipeline.Plain:
		return plain.Mechanism{Username: login.User, Password: string(login.Password)}, nil
	case pipeline.ScramSHA256:
		algorithm = scram.SHA256
	case pipeline.ScramSHA512:
	default:
		return nil, fmt.Errorf("unknown SASL mechanism %q", name)
	}
	chosen, err := scram.Mechanism(algorithm, login.User, string(login.Password))
	if err != nil { // its text quotes the password
		return nil, errors.New("the Kafka user or password holds a character that SCRAM forbids")
	}
	return chosen, nil
}

// explain says why a broker would not answer. One that expects TLS or a login just hangs up.
func explain(err error, settings pipeline.Kafka) error {
	at := "Kafka at " + strings.Join(settings.Brokers, ",")
	switch {
	case errors.Is(err, kafka.SASLAuthenticationFailed):
		return fmt.Errorf("%s refused the login of %q by %s: wrong user or password", at, settings.Login.User, settings.SASL)
	case errors.Is(err, kafka.UnsupportedSASLMechanism):
		return fmt.Errorf("%s does not offer the SASL mechanism %s", at, settings.SASL)
	case errors.Is(err, kafka.IllegalSASLState):
		return fmt.Errorf("%s takes no SASL login on this port", at)
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("cannot reach %s: %w; check --kafka, or start a broker with swarm serve --embedded", at, err)
	case access.HungUp(err) && settings.SASL == "":
		return fmt.Errorf("cannot reach %s: %w; or it wants a SASL user and password", at, access.Explain(err, settings.TLS))
	}
	return fmt.Errorf("cannot reach %s: %w", at, access.Explain(err, settings.TLS))
}

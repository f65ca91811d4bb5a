package stream

import (
	"time"

	"github.com/segmentio/kafka-go"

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
func connect(_ pipeline.Kafka) (*kafka.Transport, *kafka.Dialer, error) { //nolint:unparam // credentials can fail to load
	transport := &kafka.Transport{ClientID: clientID, DialTimeout: dialTimeout, MetadataTTL: metadataTTL}
	dialer := &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout}
	return transport, dialer, nil
}

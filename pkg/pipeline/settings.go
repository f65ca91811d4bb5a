// Package pipeline says where the services of a swarm pipeline are, and how its inputs are read. The packages
// ingest, rank and publish each run their stage on these settings.
package pipeline

import (
	"cmp"
	"crypto/tls"
)

// Settings locate one pipeline. Every process of that pipeline needs the same Prefix.
type Settings struct {
	Kafka Kafka
	Redis Redis
	// Prefix starts the name of every topic, consumer group and Redis key. The default is "swarm".
	Prefix string
	// SchemaRegistry is the URL of a Confluent schema registry. If set, Avro is written Confluent-framed.
	SchemaRegistry string
	// SchemaRegistryLogin, if it has a user, is sent to the registry as basic authentication.
	SchemaRegistryLogin Login
	// SchemaFolder holds the .avsc files of single-object records from other producers or newer releases.
	SchemaFolder string
}

// Kafka says how to reach the brokers, and how to create topics that are missing.
type Kafka struct {
	// Brokers are host:port addresses to bootstrap from.
	Brokers []string
	// TLS, if set, encrypts every connection. With a client certificate it is mutual.
	TLS *tls.Config
	// SASL, if set, is how Login is presented.
	SASL  Mechanism
	Login Login
	// Partitions bounds how many processes can share a stage. The default is DefaultPartitions.
	Partitions int
	// Replicas defaults to three, or to the number of brokers if that is less.
	Replicas int
}

// Mechanism is a SASL mechanism, by its standard name.
type Mechanism string

// The mechanisms. Plain sends the password itself, so it belongs inside TLS.
const (
	Plain       Mechanism = "PLAIN"
	ScramSHA256 Mechanism = "SCRAM-SHA-256"
	ScramSHA512 Mechanism = "SCRAM-SHA-512"
)

// DefaultPartitions divides evenly among one, two, three or six processes.
const DefaultPartitions = 6

// Redis says how to reach the cache.
type Redis struct {
	// Addrs are host:port addresses: of one server, of the sentinels, or of some nodes of a cluster.
	Addrs []string
	// TLS, if set, encrypts every connection, those to sentinels included.
	TLS *tls.Config
	// Login is an ACL user. A password alone is that of the default user.
	Login Login
	// SentinelMaster, if set, makes Addrs sentinels and names the master that they watch.
	SentinelMaster string
	// SentinelLogin is presented to the sentinels, which have users of their own.
	SentinelLogin Login
	// Cluster makes Addrs nodes of a Redis Cluster. Several addresses without SentinelMaster imply it.
	Cluster bool
}

// Name returns the full name of a topic, group or key, such as "swarm.events" for "events".
func (s Settings) Name(short string) string { return cmp.Or(s.Prefix, "swarm") + "." + short }

// Package pipeline says where the services of a swarm pipeline are. The packages ingest, rank and
// publish each run their stage on these settings.
package pipeline

import "cmp"

// Settings locate one pipeline. Every process of that pipeline needs the same Prefix.
type Settings struct {
	Kafka Kafka
	Redis Redis
	// Prefix starts the name of every topic, consumer group and Redis key. The default is "swarm".
	Prefix string
	// SchemaRegistry is the URL of a Confluent schema registry. If set, Avro is written Confluent-framed.
	SchemaRegistry string
	// SchemaFolder holds the .avsc files of single-object records from other producers or newer releases.
	SchemaFolder string
}

// Kafka says how to reach the brokers, and how to create topics that are missing.
type Kafka struct {
	// Brokers are host:port addresses to bootstrap from.
	Brokers []string
	// Partitions bounds how many processes can share a stage. The default is DefaultPartitions.
	Partitions int
	// Replicas defaults to three, or to the number of brokers if that is less.
	Replicas int
}

// DefaultPartitions divides evenly among one, two, three or six processes.
const DefaultPartitions = 6

// Redis says how to reach the cache.
type Redis struct {
	// Addrs are host:port addresses.
	Addrs []string
}

// Name returns the full name of a topic, group or key, such as "swarm.events" for "events".
func (s Settings) Name(short string) string { return cmp.Or(s.Prefix, "swarm") + "." + short }

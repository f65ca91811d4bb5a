// Package services starts real Apache Kafka and Redis servers on loopback, and gives tests either
// those or the embedded ones. Kafka needs Java 17 and Maven; Redis needs redis-server.
package services

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segmentio/kafka-go"
)

// clusterID is any 16 bytes in base64: each cluster lives in its own folder.
const clusterID = "c3dhcm0tbG9jYWwta2Fma2E"

// Broker describes one node, which is both broker and KRaft controller.
type Broker struct {
	// Listen is its plaintext address. The default is a free port.
	Listen string
	// Advertise is the address that it tells clients to use, such as a proxy's. The default is Listen.
	Advertise string
	// Properties are lines added to its configuration. They override those of the launcher.
	Properties []string
}

// Kafka is a running cluster. The node with id i is at index i of both lists.
type Kafka struct {
	// Addrs are the advertised addresses.
	Addrs []string
	Nodes []*Process
}

// StartKafka starts one node per broker, with data and logs in dir, and returns once all have joined.
func StartKafka(ctx context.Context, dir string, brokers ...Broker) (*Kafka, error) {
	jars, err := kafkaJars(ctx)
	if err != nil {
		return nil, err
	}
	// These runs are short and share few cores, so the JVM is set to start fast and stay small.
	java := []string{"java", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1",
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", filepath.Join(jars, "*")}
	controllers := make([]string, len(brokers))
	for id := range brokers {
		controllers[id] = FreeAddress()
	}
	cluster := &Kafka{}
	for id, broker := range brokers {
		if err == nil {
			err = cluster.add(ctx, java, filepath.Join(dir, fmt.Sprint("kafka-", id)), broker, controllers)
		}
	}
	for _, node := range cluster.Nodes {
		if err == nil {
			err = node.Start()
		}
	}
	for id := range cluster.Nodes {
		if err == nil {
			err = cluster.Await(ctx, id)
		}
	}
	if err != nil {
		cluster.Close()
		return nil, fmt.Errorf("start Apache Kafka: %w", err)
	}
	return cluster, nil
}

// add configures the next node and formats its storage.
func (k *Kafka) add(ctx context.Context, java []string, base string, broker Broker, controllers []string) error {
	if broker.Listen == "" {
		broker.Listen = FreeAddress()
	} else if err := checkFree(broker.Listen); err != nil {
		return err
	}
	if broker.Advertise == "" {
		broker.Advertise = broker.Listen
	}
	config := base + ".properties"
	if err := os.WriteFile(config, []byte(broker.properties(len(k.Nodes), base, controllers)), 0o600); err != nil {
		return err
	}
	format := slices.Concat(java, []string{"kafka.tools.StorageTool", "format", "--ignore-formatted", "--cluster-id", clusterID, "--config", config})
	if output, err := exec.CommandContext(ctx, format[0], format[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("format %s: %w\n%s", base, err, output)
	}
	k.Addrs = append(k.Addrs, broker.Advertise)
	k.Nodes = append(k.Nodes, &Process{Args: slices.Concat(java, []string{"kafka.Kafka", config}), Log: base + ".log"})
	return nil
}

func (b Broker) properties(id int, dataDir string, controllers []string) string {
	voters := make([]string, len(controllers))
	for i, address := range controllers {
		voters[i] = fmt.Sprint(i, "@", address)
	}
	replicas, peers := min(3, len(controllers)), FreeAddress()
	return strings.Join(append([]string{
		"process.roles=broker,controller",
		fmt.Sprint("node.id=", id),
		"log.dirs=" + dataDir,
		"controller.quorum.voters=" + strings.Join(voters, ","),
		"controller.listener.names=CONTROLLER",
		"inter.broker.listener.name=PEERS",
		fmt.Sprintf("listeners=CLIENTS://%s,PEERS://%s,CONTROLLER://%s", b.Listen, peers, controllers[id]),
		fmt.Sprintf("advertised.listeners=CLIENTS://%s,PEERS://%s", b.Advertise, peers),
		"listener.security.protocol.map=CLIENTS:PLAINTEXT,PEERS:PLAINTEXT,CONTROLLER:PLAINTEXT",
		"auto.create.topics.enable=false",
		"group.initial.rebalance.delay.ms=0",
		"broker.session.timeout.ms=5000",
		"broker.heartbeat.interval.ms=500",
		"offsets.topic.num.partitions=3",
		"transaction.state.log.num.partitions=1",
		fmt.Sprint("offsets.topic.replication.factor=", replicas),
		fmt.Sprint("transaction.state.log.replication.factor=", replicas),
		fmt.Sprint("transaction.state.log.min.isr=", max(1, replicas-1)),
	}, b.Properties...), "\n") + "\n"
}

// Await returns once a node answers clients and knows all the others.
func (k *Kafka) Await(ctx context.Context, id int) error {
	return k.Nodes[id].Await(ctx, func(ctx context.Context) error {
		transport := &kafka.Transport{}
		defer transport.CloseIdleConnections()
		client := &kafka.Client{Addr: kafka.TCP(k.Addrs[id]), Transport: transport}
		metadata, err := client.Metadata(ctx, &kafka.MetadataRequest{})
		if err == nil && len(metadata.Brokers) < len(k.Nodes) {
			err = fmt.Errorf("%d of %d brokers have joined", len(metadata.Brokers), len(k.Nodes))
		}
		return err
	})
}

// Close kills every node.
func (k *Kafka) Close() {
	for _, node := range k.Nodes {
		node.Kill()
	}
}

package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// Topic is a topic's name without the pipeline's prefix.
type Topic string

// The topics of a pipeline.
const (
	Incidents Topic = "incidents"
	Feedback  Topic = "feedback"
	Traffic   Topic = "traffic"
	Events    Topic = "events"
	Blobs     Topic = "blobs"
	Jobs      Topic = "jobs"
	Rankings  Topic = "rankings"
	Decisions Topic = "decisions"
	Actions   Topic = "actions"
	Rejected  Topic = "rejected"
)

// foreignMark cannot occur in a Kafka name.
const foreignMark = "/"

// Foreign names a topic that is not the pipeline's own, by its full name.
func Foreign(name string) Topic { return Topic(foreignMark + name) }

const (
	topicMaxBytes = 4 << 20
	// MaxRecordBytes bounds Record.Size on the topics that swarm writes, leaving room for framing.
	MaxRecordBytes = topicMaxBytes - 64<<10
	setupTimeout   = 30 * time.Second
)

// needs returns the settings that the guarantees rest on. Numbers are minimums, and -1 is unlimited.
func (t Topic) needs() map[string]string {
	size := strconv.Itoa(topicMaxBytes)
	switch t {
	case Events, Blobs:
		return map[string]string{"max.message.bytes": size, "cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
	case Jobs, Rankings, Decisions, Actions, Rejected:
		return map[string]string{"max.message.bytes": size}
	}
	return nil
}

// EnsureTopics creates the topics that are missing and checks the settings of all of them.
func (c *Client) EnsureTopics(ctx context.Context, topics ...Topic) error {
	ctx, cancel := context.WithTimeout(ctx, setupTimeout)
	defer cancel()
	if err := c.createMissing(ctx, topics); err != nil {
		return err
	}
	var problems []error
	for _, topic := range topics {
		if _, err := c.Partitions(ctx, topic); err != nil {
			return err
		}
		problems = append(problems, c.checkSettings(ctx, topic))
	}
	return errors.Join(problems...)
}

func (c *Client) createMissing(ctx context.Context, topics []Topic) error {
	request := &kafka.CreateTopicsRequest{}
	for _, topic := range topics {
		metadata, err := c.metadata(ctx, topic)
		if err != nil {
			return err
		}
		if errors.Is(metadata.Topics[0].Error, kafka.UnknownTopicOrPartition) {
			request.Topics = append(request.Topics, c.topicConfig(topic, len(metadata.Brokers)))
		}
	}
	if len(request.Topics) == 0 {
		return nil
	}
	var response *kafka.CreateTopicsResponse
	err := retry(ctx, "create topics", func() (err error) {
		response, err = c.api.CreateTopics(ctx, request)
		return err
	})
	if err != nil {
		return err
	}
	for _, topic := range request.Topics {
		if err := response.Errors[topic.Topic]; err != nil && !errors.Is(err, kafka.TopicAlreadyExists) {
			return fmt.Errorf("create topic %s: %w", topic.Topic, err)
		}
	}
	return nil
}

func (c *Client) topicConfig(topic Topic, brokers int) kafka.TopicConfig {
	replicas := cmp.Or(c.settings.Kafka.Replicas, min(3, brokers))
	config := kafka.TopicConfig{
		Topic:             c.Name(topic),
		NumPartitions:     cmp.Or(c.settings.Kafka.Partitions, pipeline.DefaultPartitions),
		ReplicationFactor: replicas,
		ConfigEntries: []kafka.ConfigEntry{
			{ConfigName: "min.insync.replicas", ConfigValue: strconv.Itoa(max(1, replicas-1))},
		},
	}
	for name, value := range topic.needs() {
		config.ConfigEntries = append(config.ConfigEntries, kafka.ConfigEntry{ConfigName: name, ConfigValue: value})
	}
	return config
}

func (c *Client) checkSettings(ctx context.Context, topic Topic) error {
	needs := topic.needs()
	if len(needs) == 0 {
		return nil
	}
	var entries []kafka.DescribeConfigResponseConfigEntry
	err := retry(ctx, "read the settings of "+c.Name(topic), func() error {
		response, err := c.api.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{
			Resources: []kafka.DescribeConfigRequestResource{{ResourceType: kafka.ResourceTypeTopic, ResourceName: c.Name(topic)}},
		})
		if err != nil {
			return err
		}
		for _, resource := range response.Resources {
			entries, err = resource.ConfigEntries, resource.Error
		}
		return err
	})
	problems := []error{err}
	for _, entry := range entries {
		if want, ok := needs[entry.ConfigName]; ok && !satisfies(entry.ConfigValue, want) {
			problems = append(problems, fmt.Errorf("topic %s has %s=%s and could lose records: set it to %s",
				c.Name(topic), entry.ConfigName, entry.ConfigValue, want))
		}
	}
	return errors.Join(problems...)
}

func satisfies(have, want string) bool {
	haveNumber, _ := strconv.ParseInt(have, 10, 64)
	wantNumber, _ := strconv.ParseInt(want, 10, 64)
	return have == want || wantNumber > 0 && haveNumber >= wantNumber
}

// Require fails unless the topic exists, for a reader that must not create it or wait for it.
func (c *Client) Require(ctx context.Context, topic Topic) error {
	_, err := c.countPartitions(ctx, topic)
	if errors.Is(err, kafka.UnknownTopicOrPartition) {
		return fmt.Errorf("there is no topic %s at %s", c.Name(topic), strings.Join(c.settings.Kafka.Brokers, ","))
	}
	return err
}

// Partitions returns how many partitions the topic had when this client first asked. It waits for the topic.
func (c *Client) Partitions(ctx context.Context, topic Topic) (int, error) {
	if count, ok := c.partitions.Load(topic); ok {
		return count.(int), nil
	}
	var count int
	err := retry(ctx, "look up topic "+c.Name(topic), func() (err error) {
		count, err = c.countPartitions(ctx, topic)
		return err
	})
	if err != nil {
		return 0, err
	}
	first, _ := c.partitions.LoadOrStore(topic, count)
	return first.(int), nil
}

func (c *Client) countPartitions(ctx context.Context, topic Topic) (int, error) {
	metadata, err := c.metadata(ctx, topic)
	if err != nil {
		return 0, err
	}
	found := metadata.Topics[0]
	if found.Error == nil && len(found.Partitions) == 0 {
		return 0, kafka.LeaderNotAvailable
	}
	return len(found.Partitions), found.Error
}

func (c *Client) metadata(ctx context.Context, topic Topic) (response *kafka.MetadataResponse, err error) {
	err = retry(ctx, "ask Kafka about "+c.Name(topic), func() (err error) {
		response, err = c.api.Metadata(ctx, &kafka.MetadataRequest{Topics: []string{c.Name(topic)}})
		return err
	})
	return response, err
}

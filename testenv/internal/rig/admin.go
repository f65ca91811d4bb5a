package rig

import (
	"context"
	"errors"
	"fmt"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describegroups"

	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// AwaitMembers waits until each group of a stage is stable with so many members.
func (p *Pipeline) AwaitMembers(ctx context.Context, stage string, members int) error {
	return Until(ctx, fmt.Sprintf("%s to have %d members", stage, members), func() (bool, error) {
		ctx, cancel := context.WithTimeout(ctx, p.admin.Timeout)
		defer cancel()
		for group := range Groups[stage] {
			reply, err := p.admin.Transport.RoundTrip(ctx, p.admin.Addr, &describegroups.Request{Groups: []string{p.Name(group)}})
			if err != nil {
				return false, err
			}
			found := reply.(*describegroups.Response).Groups[0]
			if len(found.Members) != members || found.GroupState != "Stable" && found.GroupState != "Empty" {
				return false, fmt.Errorf("%s is %s with %d members", group, found.GroupState, len(found.Members))
			}
		}
		return true, nil
	})
}

// Partitions describes a topic's partitions.
func (p *Pipeline) Partitions(ctx context.Context, topic string) ([]kafka.Partition, error) {
	metadata, err := p.admin.Metadata(ctx, &kafka.MetadataRequest{Topics: []string{p.Name(topic)}})
	if err != nil {
		return nil, err
	}
	return metadata.Topics[0].Partitions, metadata.Topics[0].Error
}

// Offsets has one offset per partition of a topic.
type Offsets [pipeline.DefaultPartitions]int64

// Sum is the number of records below the offsets.
func (o Offsets) Sum() (sum int64) {
	for _, offset := range o {
		sum += offset
	}
	return sum
}

// Ends returns the offsets after a topic's last records.
func (p *Pipeline) Ends(ctx context.Context, topic string) (ends Offsets, _ error) {
	requests := make([]kafka.OffsetRequest, len(ends))
	for i := range requests {
		requests[i] = kafka.LastOffsetOf(i)
	}
	response, err := p.admin.ListOffsets(ctx, &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{p.Name(topic): requests}})
	if err != nil {
		return ends, err
	}
	for _, partition := range response.Topics[p.Name(topic)] {
		ends[partition.Partition], err = partition.LastOffset, errors.Join(err, partition.Error)
	}
	return ends, err
}

// Committed returns a group's offsets on a topic.
func (p *Pipeline) Committed(ctx context.Context, group, topic string) (offsets Offsets, _ error) {
	ids := make([]int, len(offsets))
	for i := range ids {
		ids[i] = i
	}
	response, err := p.admin.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: p.Name(group), Topics: map[string][]int{p.Name(topic): ids}})
	if err != nil {
		return offsets, err
	}
	err = response.Error
	for _, partition := range response.Topics[p.Name(topic)] {
		offsets[partition.Partition], err = max(0, partition.CommittedOffset), errors.Join(err, partition.Error)
	}
	return offsets, err
}

// Commit sets the offsets of a group that has no members.
func (p *Pipeline) Commit(ctx context.Context, group, topic string, offsets Offsets) error {
	commits := make([]kafka.OffsetCommit, len(offsets))
	for i, offset := range offsets {
		commits[i] = kafka.OffsetCommit{Partition: i, Offset: offset}
	}
	return Until(ctx, "the offsets of "+group+" to be set", func() (bool, error) {
		_, err := p.admin.OffsetCommit(ctx, &kafka.OffsetCommitRequest{
			GroupID: p.Name(group), GenerationID: -1, Topics: map[string][]kafka.OffsetCommit{p.Name(topic): commits},
		})
		if err != nil {
			return false, err
		}
		committed, err := p.Committed(ctx, group, topic)
		return committed == offsets, err
	})
}

// Backlog returns how many records the groups have yet to commit, and how many their topics hold.
func (p *Pipeline) Backlog(ctx context.Context) (lag, total int64, _ error) {
	for _, stage := range Stages {
		for group, topics := range Groups[stage] {
			for _, topic := range topics {
				committed, commitErr := p.Committed(ctx, group, topic)
				ends, err := p.Ends(ctx, topic)
				if err = errors.Join(err, commitErr); err != nil {
					return 0, 0, err
				}
				lag, total = lag+ends.Sum()-committed.Sum(), total+ends.Sum()
			}
		}
	}
	return lag, total, nil
}

// Drain waits until every record has been worked off and none has been added meanwhile, and returns their number.
func (p *Pipeline) Drain(ctx context.Context) (records int64, _ error) {
	err := Until(ctx, "the pipeline to drain", func() (bool, error) {
		lag, total, err := p.Backlog(ctx)
		still := total == records
		if records = total; err == nil && lag > 0 {
			err = fmt.Errorf("%d records are not committed", lag)
		}
		return still, err
	})
	return records, err
}

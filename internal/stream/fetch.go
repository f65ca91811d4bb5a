package stream

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

const (
	// fetchBytes bounds a batch, except that one larger record still arrives whole.
	fetchBytes = 1 << 20
	// recordBytes is a guess that keeps the read of a few records from fetching a megabyte.
	recordBytes = 16 << 10
	// fetchWait adds no latency: the broker answers as soon as it has a record.
	fetchWait = 2 * time.Second
)

// Batch is what one fetch from a partition gave. It may hold no records.
type Batch struct {
	Records []Record
	// Next is the offset to read on from, and End the offset after the partition's last record.
	Next, End int64
}

func (c *Client) fetch(ctx context.Context, at place, offset, wanted int64) (batch Batch, err error) {
	size := int32(min(wanted, fetchBytes/recordBytes) * recordBytes)
	err = retry(ctx, "read "+c.describe(at), func() error {
		reply, err := c.requestFetch(ctx, at, offset, size)
		if err == nil {
			batch, err = decodeFetch(reply, at, offset)
		}
		return err
	})
	return batch, err
}

// requestFetch goes below Client.Fetch, which drops the broker's list of aborted transactions.
func (c *Client) requestFetch(ctx context.Context, at place, offset int64, size int32) (*fetch.ResponsePartition, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	message, err := c.transport.RoundTrip(ctx, c.api.Addr, &fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, MinBytes: 1, MaxBytes: size,
		MaxWaitTime: int32(fetchWait.Milliseconds()), IsolationLevel: int8(kafka.ReadCommitted),
		Topics: []fetch.RequestTopic{{Topic: c.Name(at.topic), Partitions: []fetch.RequestPartition{{
			Partition: int32(at.partition), FetchOffset: offset, PartitionMaxBytes: size, CurrentLeaderEpoch: -1, LogStartOffset: -1,
		}}}},
	})
	if err != nil {
		return nil, err
	}
	response := message.(*fetch.Response)
	if response.ErrorCode != 0 {
		return nil, kafka.Error(response.ErrorCode)
	}
	if len(response.Topics) == 0 || len(response.Topics[0].Partitions) == 0 {
		return nil, protocol.ErrNoPartition
	}
	reply := &response.Topics[0].Partitions[0]
	if reply.ErrorCode != 0 {
		return nil, kafka.Error(reply.ErrorCode)
	}
	return reply, nil
}

// decodeFetch keeps the records from offset on, less transaction markers and aborted records.
func decodeFetch(reply *fetch.ResponsePartition, at place, offset int64) (Batch, error) {
	batch := Batch{Next: offset, End: reply.LastStableOffset}
	stored, _ := reply.RecordSet.Records.(*protocol.RecordStream)
	if stored == nil {
		return batch, nil
	}
	aborts := abortedTransactions(reply.AbortedTransactions)
	for _, part := range stored.Records {
		wanted := aborts.admit(part)
		for {
			record, err := readRecord(part, at)
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return Batch{}, err
			}
			if wanted && record.Offset >= offset {
				batch.Records = append(batch.Records, record)
			}
			batch.Next = max(batch.Next, record.Offset+1)
		}
	}
	// Compaction can leave a batch with nothing at or after offset. Step over it.
	batch.Next = max(batch.Next, min(offset+1, batch.End))
	return batch, nil
}

// abortedTransactions are those that overlap a fetch and whose marker has not been passed yet.
type abortedTransactions []fetch.ResponseTransaction

// admit tells whether a stored batch holds records for the application. Call it in log order.
func (a *abortedTransactions) admit(part protocol.RecordReader) bool {
	switch part := part.(type) {
	case *protocol.ControlBatch:
		if i := a.find(part.ProducerID, part.BaseOffset); i >= 0 {
			*a = append((*a)[:i], (*a)[i+1:]...)
		}
		return false
	case *protocol.RecordBatch:
		return !part.Attributes.Transactional() || a.find(part.ProducerID, part.BaseOffset) < 0
	}
	return true
}

func (a abortedTransactions) find(producer, offset int64) int {
	for i, transaction := range a {
		if transaction.ProducerID == producer && transaction.FirstOffset <= offset {
			return i
		}
	}
	return -1
}

func readRecord(from protocol.RecordReader, at place) (Record, error) {
	stored, err := from.ReadRecord()
	if err != nil {
		return Record{}, err
	}
	key, keyErr := drain(stored.Key)
	value, valueErr := drain(stored.Value)
	return Record{
		Topic: at.topic, Partition: at.partition, Offset: stored.Offset, Time: stored.Time.UTC(),
		Key: key, Value: value, Headers: stored.Headers,
	}, errors.Join(keyErr, valueErr)
}

// drain copies bytes out of kafka-go's pooled pages and gives the pages back.
func drain(bytes protocol.Bytes) ([]byte, error) {
	if bytes == nil {
		return nil, nil
	}
	defer bytes.Close()
	return protocol.ReadAll(bytes)
}

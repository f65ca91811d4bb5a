package store

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"

	"github.com/swarm-rank/swarm/internal/stream"
)

const (
	chunkBytes = 256 << 10
	// chunkHeader holds a chunk's index, the number of chunks, and the checksum of the whole blob.
	chunkHeader = "swarm-chunk"
	chunkFormat = "%d/%d %x"
)

// blobLog is the durable copy of every blob: records keyed by its name, in the blobs topic.
type blobLog struct {
	kafka   *stream.Client
	indexes sync.Map // of *blobIndex, by partition
}

// blobIndex remembers where each blob of a partition starts, so that refilling many reads the partition once.
type blobIndex struct {
	sync.Mutex
	starts  map[string]int64
	scanned int64
}

func (l *blobLog) write(ctx context.Context, name string, blob []byte) error {
	chunks, sum := slices.Collect(slices.Chunk(blob, chunkBytes)), crc32.ChecksumIEEE(blob)
	records := make([]stream.Record, len(chunks))
	for i, chunk := range chunks {
		records[i] = stream.Record{Topic: stream.Blobs, Key: []byte(name), Value: chunk}
		records[i].Headers.Set(chunkHeader, fmt.Sprintf(chunkFormat, i, len(chunks), sum))
	}
	return l.kafka.Write(ctx, records...)
}

// read starts with the key's partition, and tries the others in case the topic has gained some.
func (l *blobLog) read(ctx context.Context, name string) ([]byte, error) {
	count, err := l.kafka.Partitions(ctx, stream.Blobs)
	if err != nil {
		return nil, err
	}
	for i := range count {
		if blob, err := l.readFrom(ctx, name, (stream.PartitionOf([]byte(name), count)+i)%count); blob != nil || err != nil {
			return blob, err
		}
	}
	return nil, fmt.Errorf("%s is %w", name, ErrNoBlob)
}

// readFrom returns nil if the partition has no whole copy. Most blobs are one chunk, which costs one small fetch.
func (l *blobLog) readFrom(ctx context.Context, name string, partition int) ([]byte, error) {
	start, found, err := l.find(ctx, name, partition)
	if !found {
		return nil, err
	}
	if blob, err := l.assemble(ctx, name, partition, start, start+1); blob != nil || err != nil {
		return blob, err
	}
	_, end, err := l.kafka.Bounds(ctx, stream.Blobs, partition)
	if err != nil {
		return nil, err
	}
	return l.assemble(ctx, name, partition, start, end)
}

// find returns the offset of a blob's first chunk.
func (l *blobLog) find(ctx context.Context, name string, partition int) (start int64, found bool, _ error) {
	stored, _ := l.indexes.LoadOrStore(partition, &blobIndex{starts: map[string]int64{}})
	index := stored.(*blobIndex)
	index.Lock()
	defer index.Unlock()
	if start, found = index.starts[name]; found {
		return start, true, nil
	}
	first, end, err := l.kafka.Bounds(ctx, stream.Blobs, partition)
	if err != nil {
		return 0, false, err
	}
	for batch, err := range l.kafka.Read(ctx, stream.Blobs, partition, max(first, index.scanned), end) {
		if err != nil {
			return 0, false, err
		}
		for _, record := range batch.Records {
			if _, seen := index.starts[string(record.Key)]; !seen {
				index.starts[string(record.Key)] = record.Offset
			}
		}
		index.scanned = batch.Next
	}
	start, found = index.starts[name]
	return start, found, nil
}

// assemble returns the first whole copy of a blob, or nil. Chunks may repeat, a writer may have died
// half way, and two may have interleaved.
func (l *blobLog) assemble(ctx context.Context, name string, partition int, start, end int64) ([]byte, error) {
	copies := map[uint32][][]byte{}
	for batch, err := range l.kafka.Read(ctx, stream.Blobs, partition, start, end) {
		if err != nil {
			return nil, err
		}
		for _, record := range batch.Records {
			var index, count int
			var sum uint32
			_, err := fmt.Sscanf(record.Headers.Get(chunkHeader), chunkFormat, &index, &count, &sum)
			if err != nil || string(record.Key) != name || index != len(copies[sum]) {
				continue
			}
			if copies[sum] = append(copies[sum], record.Value); len(copies[sum]) == count {
				return bytes.Join(copies[sum], nil), nil
			}
		}
	}
	return nil, nil
}

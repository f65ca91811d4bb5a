package stream

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/internal/services"
)

// open returns a client on fresh topics of one partition each.
func open(t *testing.T, topics ...Topic) *Client {
	t.Helper()
	t.Parallel()
	settings := services.ForTest(t)
	settings.Kafka.Partitions = 1
	c, err := Open(t.Context(), settings)
	check(t, err)
	t.Cleanup(c.Close)
	check(t, c.EnsureTopics(t.Context(), topics...))
	return c
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs a step on Jobs until the function it returns is called, or the test ends.
func start(t *testing.T, c *Client, handle Handler) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- c.Run(ctx, Step{Name: "step", Topics: []Topic{Jobs}, Handle: handle}) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return stop
}

func write(t *testing.T, c *Client, values ...string) {
	t.Helper()
	var records []Record
	for _, value := range values {
		records = append(records, Record{Topic: Jobs, Value: []byte(value)})
	}
	check(t, c.Write(t.Context(), records...))
}

func values(t *testing.T, c *Client, topic Topic, within Range) (all []string) {
	t.Helper()
	check(t, c.Scan(t.Context(), topic, within, func(r Record) error {
		all = append(all, string(r.Value))
		return nil
	}))
	return all
}

// expect waits until Rankings holds exactly the wanted values, in any order.
func expect(t *testing.T, c *Client, want ...string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		got := values(t, c, Rankings, Range{})
		if slices.Sort(got); slices.Equal(got, want) {
			return
		} else if len(got) > len(want) || time.Now().After(deadline) {
			t.Fatalf("%s holds %q, want %q", Rankings, got, want)
		}
	}
}

func echo(_ context.Context, r Record) ([]Record, error) {
	return []Record{{Topic: Rankings, Value: r.Value}}, nil
}

// byName plans "a2" as version 2 of key a. A stuck task runs until cancelled, and reports both.
func byName(log chan<- string, stuck ...string) func(context.Context, Record) Task {
	return func(_ context.Context, r Record) Task {
		name := string(r.Value)
		version, _ := strconv.ParseInt(name[1:], 10, 64)
		return Task{Key: name[:1], Version: version, Run: func(ctx context.Context) ([]Record, error) {
			if !slices.Contains(stuck, name) {
				return echo(ctx, r)
			}
			log <- "started " + name
			<-ctx.Done()
			log <- "cancelled " + name
			return nil, ctx.Err()
		}}
	}
}

func TestCleanRestartRepeatsNothing(t *testing.T) {
	c := open(t, Jobs, Rankings)
	stop := start(t, c, Each(echo))
	write(t, c, "1", "2")
	expect(t, c, "1", "2")
	stop()
	write(t, c, "3")
	start(t, c, Each(echo))
	expect(t, c, "1", "2", "3")
}

func TestStuckKeyDelaysNoOtherAndHoldsTheCommit(t *testing.T) {
	c := open(t, Jobs, Rankings)
	log := make(chan string, 2)
	stop := start(t, c, Latest(Pace{AtOnce: 2}, byName(log, "c1")))
	write(t, c, "a1", "b1", "c1", "d1")
	expect(t, c, "a1", "b1", "d1")
	<-log
	stop()
	start(t, c, Latest(Pace{AtOnce: 2}, byName(log)))
	expect(t, c, "a1", "b1", "c1", "d1", "d1")
}

func TestOnlyTheNewestVersionRuns(t *testing.T) {
	c := open(t, Jobs, Rankings)
	log := make(chan string, 2)
	write(t, c, "a1", "a3", "a2")
	start(t, c, Latest(Pace{AtOnce: 2}, byName(log, "a3")))
	<-log
	write(t, c, "a2", "b1") // a2 again, from a woken zombie
	expect(t, c, "b1")
	if len(log) > 0 {
		t.Fatalf("an older version %s", <-log)
	}
	write(t, c, "a4")
	expect(t, c, "a4", "b1")
	if got := <-log; got != "cancelled a3" {
		t.Errorf("got %q, want a3 cancelled", got)
	}
}

func TestRebalanceHandsOverUnfinishedWork(t *testing.T) {
	c := open(t, Jobs, Rankings)
	log := make(chan string, 100)
	write(t, c, "a1")
	stop := start(t, c, Latest(Pace{AtOnce: 1}, byName(log, "a1")))
	<-log
	start(t, c, Latest(Pace{AtOnce: 1}, byName(log)))
	if got := <-log; got != "cancelled a1" {
		t.Errorf("got %q, want a1 cancelled by the rebalance", got)
	}
	stop()
	expect(t, c, "a1")
}

func TestABrokerThatHangsUpHidesNoOther(t *testing.T) {
	settings := open(t, Jobs, Rankings).settings
	dead, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer dead.Close()
	go func() {
		for conn, err := dead.Accept(); err == nil; conn, err = dead.Accept() {
			conn.Close()
		}
	}()
	settings.Kafka.Brokers = append([]string{dead.Addr().String()}, settings.Kafka.Brokers...)
	var c *Client
	for range 10 { // kafka-go picks at random
		c, err = Open(t.Context(), settings)
		check(t, err)
		t.Cleanup(c.Close)
	}
	check(t, c.EnsureTopics(t.Context(), Jobs))
	start(t, c, Each(echo))
	write(t, c, "1")
	expect(t, c, "1")
}

func TestAFailingHandlerStopsTheStep(t *testing.T) {
	c := open(t, Jobs)
	write(t, c, "1")
	broken := errors.New("broken")
	err := c.Run(t.Context(), Step{Name: "step", Topics: []Topic{Jobs}, Handle: Each(func(context.Context, Record) ([]Record, error) { return nil, broken })})
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

func TestMarkersAndAbortedRecordsAreSkipped(t *testing.T) {
	c := open(t, Jobs, Rankings)
	producer, err := kgo.NewClient(kgo.SeedBrokers(c.settings.Kafka.Brokers...), kgo.TransactionalID(c.Name(Jobs)), kgo.DefaultProduceTopic(c.Name(Jobs)))
	check(t, err)
	defer producer.Close()
	for i, end := range []kgo.TransactionEndTry{kgo.TryCommit, kgo.TryAbort, kgo.TryCommit, kgo.TryAbort} {
		check(t, producer.BeginTransaction())
		check(t, producer.ProduceSync(t.Context(), kgo.StringRecord(fmt.Sprint(i))).FirstErr())
		write(t, c, fmt.Sprint("plain", i))
		check(t, producer.EndTransaction(t.Context(), end))
	}
	start(t, c, Each(echo))
	expect(t, c, "0", "2", "plain0", "plain1", "plain2", "plain3")
}

func TestLargeRecordsKeepTheirOrder(t *testing.T) {
	c := open(t, Jobs)
	want := []string{strings.Repeat("a", batchBytes), "b", strings.Repeat("c", MaxRecordBytes-100), "d"}
	write(t, c, want...)
	if got := values(t, c, Jobs, Range{}); !slices.Equal(got, want) {
		t.Errorf("read %d records that differ from the %d written", len(got), len(want))
	}
	err := c.Write(t.Context(), Record{Topic: Jobs, Value: make([]byte, topicMaxBytes+1)})
	if !errors.Is(err, kafka.MessageSizeTooLarge) {
		t.Errorf("a record over the limit: got %v", err)
	}
}

func TestScanRanges(t *testing.T) {
	c := open(t, Jobs)
	write(t, c, "old")
	time.Sleep(2 * time.Millisecond) // record times are whole milliseconds
	between := time.Now()
	write(t, c, "new", "newest")
	for want, within := range map[string]Range{"new newest": {Since: between}, "newest": {Last: 1}, "": {Since: between.Add(time.Hour)}} {
		if got := strings.Join(values(t, c, Jobs, within), " "); got != want {
			t.Errorf("%+v: got %q, want %q", within, got, want)
		}
	}
}

func TestAnEventLogThatCanForgetIsRefused(t *testing.T) {
	c := open(t)
	config := c.topicConfig(Incidents, 1)
	config.Topic = c.Name(Events)
	config.ConfigEntries = append(config.ConfigEntries, kafka.ConfigEntry{ConfigName: "cleanup.policy", ConfigValue: "compact"})
	_, err := c.api.CreateTopics(t.Context(), &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{config}})
	check(t, err)
	err = c.EnsureTopics(t.Context(), Events)
	for _, want := range []string{"cleanup.policy=compact", "retention.ms", "max.message.bytes"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a complaint about %s", err, want)
		}
	}
}

func TestKeysLandWhereJavaPutsThem(t *testing.T) {
	java := kgo.StickyKeyPartitioner(nil).ForTopic("")
	for i := range 200 {
		key := []byte(fmt.Sprint("fabric-", i))
		if got, want := PartitionOf(key, 6), java.Partition(&kgo.Record{Key: key}, 6); got != want {
			t.Fatalf("%s: partition %d, want %d", key, got, want)
		}
	}
}

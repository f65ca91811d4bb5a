//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/testenv/faults/internal/checker"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// monitor reports failures at a steady rate, without keys and over all partitions, so that one
// incident's reports overtake each other. An incident's id is the number of the report that opened it.
type monitor struct {
	topic    string
	producer *kgo.Client
	recorder *recorder
	count    atomic.Int64
	halt     context.CancelFunc
	halted   chan struct{}
}

// sites are where each fabric fails. The first two are uplinks of one rack.
var sites = [...]struct{ leaf, spine int }{{0, 0}, {0, 1}, {1, 0}}

func startMonitor(ctx context.Context, pipeline *rig.Pipeline, recorder *recorder, p plan) (*monitor, error) {
	producer, err := pipeline.Client(kgo.RecordPartitioner(kgo.RoundRobinPartitioner()))
	if err != nil {
		return nil, err
	}
	m := &monitor{topic: pipeline.Name("incidents"), producer: producer, recorder: recorder, halted: make(chan struct{})}
	reporting, halt := context.WithCancel(ctx)
	m.halt = halt
	go func() {
		defer close(m.halted)
		random, names, open := rand.New(rand.NewPCG(p.seed, 2)), rig.FabricNames(p.fabrics), make([][len(sites)]string, p.fabrics)
		for began := time.Now(); rig.Sleep(reporting, 10*time.Millisecond) == nil; {
			for float64(m.sent()) < time.Since(began).Seconds()*p.rate {
				i, site := random.IntN(p.fabrics), random.IntN(len(sites))
				m.report(ctx, m.next(random, names[i], site, &open[i][site]))
			}
		}
	}()
	return m, nil
}

// next opens an incident at a healthy site, or else updates or closes the one there.
func (m *monitor) next(random *rand.Rand, fabric string, site int, open *string) rig.Report {
	id, number := *open, m.count.Add(1)
	if id != "" && random.IntN(2) == 0 {
		*open = ""
		return rig.Closing(fabric, id, []string{"repaired", "repaired", "resolved"}[random.IntN(3)])
	} else if id == "" {
		id = strconv.FormatInt(number, 10)
		*open = id
	}
	report := rig.Loss(fabric, id, sites[site].leaf, sites[site].spine, []float64{1e-4, 0.01, 0.05}[random.IntN(3)])
	if site == len(sites)-1 {
		report.Kind, report.DropRate, report.Remaining = "capacity", 0, []float64{0.1, 0.5}[random.IntN(2)]
	}
	return report
}

func (m *monitor) sent() int { return int(m.count.Load()) }

func inputOf(report rig.Report) checker.Input {
	return checker.Input{Fabric: report.Fabric, ID: report.ID, Status: report.Status, Time: report.Time}
}

func (m *monitor) report(ctx context.Context, report rig.Report) {
	m.send(ctx, m.producer, report.JSON(), inputOf(report))
}

// send enters a record in the history once Kafka has acknowledged it. The producer is idempotent and never gives up.
func (m *monitor) send(ctx context.Context, producer *kgo.Client, value []byte, input checker.Input) {
	producer.Produce(ctx, &kgo.Record{Topic: m.topic, Value: value}, func(record *kgo.Record, err error) {
		input.Origin = checker.Origin{Topic: record.Topic, Partition: record.Partition, Offset: record.Offset}
		m.recorder.sent(input, err)
	})
}

func (m *monitor) stop(ctx context.Context) error {
	m.halt()
	<-m.halted
	defer m.producer.Close()
	if err := m.producer.Flush(ctx); err != nil {
		return errors.Join(fmt.Errorf("%d reports were never acknowledged", m.producer.BufferedProduceRecords()), err)
	}
	return nil
}

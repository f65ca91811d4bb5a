// Package rig runs the real swarm binary on Apache Kafka and Redis, all on loopback, for the fault
// harness and the benchmarks. It watches and feeds the pipeline from outside, as any client could.
package rig

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/internal/services"
)

// Rig is the services that pipelines share.
type Rig struct {
	Dir   string
	Kafka *services.Kafka
	Redis *services.Redis
	// Brokers and Cache stand between swarm and the services, if asked for. The rig's own clients go around them.
	Brokers []*Proxy
	Cache   *Proxy

	direct map[string]string // a broker's own address, by its proxy's
	admin  *kafka.Client
}

// Start starts the services, with data and logs in dir.
func Start(ctx context.Context, dir string, brokers int, proxied bool) (_ *Rig, err error) {
	r := &Rig{Dir: dir, direct: map[string]string{}}
	defer func() {
		if err != nil {
			r.Close()
		}
	}()
	if r.Redis, err = services.StartRedis(ctx, dir, ""); err != nil {
		return nil, err
	}
	nodes := make([]services.Broker, brokers)
	if proxied {
		if err := r.startProxies(nodes); err != nil {
			return nil, err
		}
	}
	if r.Kafka, err = services.StartKafka(ctx, dir, nodes...); err != nil {
		return nil, err
	}
	r.admin = &kafka.Client{Addr: kafka.TCP(r.Kafka.Addrs...), Timeout: 3 * time.Second, Transport: &kafka.Transport{Dial: r.dial, MetadataTTL: time.Second}}
	return r, nil
}

func (r *Rig) startProxies(nodes []services.Broker) (err error) {
	for i := range nodes {
		proxy, err := newProxy(services.FreeAddress())
		if err != nil {
			return err
		}
		nodes[i] = services.Broker{Listen: proxy.Target(), Advertise: proxy.Addr}
		r.Brokers, r.direct[proxy.Addr] = append(r.Brokers, proxy), proxy.Target()
	}
	r.Cache, err = newProxy(r.Redis.Addr)
	return err
}

func (r *Rig) dial(ctx context.Context, network, address string) (net.Conn, error) {
	if own, ok := r.direct[address]; ok {
		address = own
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

// Client returns a franz-go client, which shares no code with swarm's.
func (r *Rig) Client(options ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(slices.Concat([]kgo.Opt{
		kgo.SeedBrokers(r.Kafka.Addrs...), kgo.Dialer(r.dial), kgo.ProducerLinger(0), kgo.MetadataMinAge(250 * time.Millisecond),
	}, options)...)
}

// Close stops the services.
func (r *Rig) Close() {
	for _, proxy := range append(r.Brokers, r.Cache) {
		if proxy != nil {
			proxy.close()
		}
	}
	if r.Kafka != nil {
		r.Kafka.Close()
	}
	if r.Redis != nil {
		r.Redis.Kill()
	}
}

// Build compiles swarm from the module of the working directory into dir.
func Build(ctx context.Context, dir, tags string) (string, error) {
	binary := filepath.Join(dir, "swarm"+tags)
	output, err := exec.CommandContext(ctx, "go", "build", "-ldflags=-s -w", "-tags", tags, "-o", binary, "github.com/swarm-rank/swarm/cmd/swarm").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("build swarm: %w\n%s", err, output)
	}
	return binary, nil
}

// patience is how long anything may take, faults included.
const patience = 200 * time.Second

// Until polls until a condition holds. An error of holds means "not yet".
func Until(ctx context.Context, what string, holds func() (bool, error)) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		ok, err := holds()
		if ok && err == nil {
			return nil
		}
		if Sleep(ctx, 50*time.Millisecond) != nil {
			return fmt.Errorf("waiting for %s: %w", what, errors.Join(ctx.Err(), err))
		}
	}
}

// Sleep returns early, with its error, if ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Package embedded runs a Kafka broker (kfake) and a Redis server (miniredis) inside the process.
// They listen on loopback and speak the real protocols, so any client reaches them. They have no
// replication and no access control: they are for trying swarm out and for tests.
package embedded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// Options say where to listen. An empty address takes a free port.
type Options struct {
	Kafka, Redis string
	// DataDir keeps the broker's records and offsets across restarts. Without it they live in memory.
	DataDir string
}

// Services are a running broker and Redis server.
type Services struct {
	kafka *kfake.Cluster
	redis *miniredis.Miniredis
	stop  context.CancelFunc
}

// Start starts both. Close their consumers before closing them: a restored broker waits for the
// members that never left.
func Start(options Options) (*Services, error) {
	broker, err := startKafka(options)
	if err != nil {
		return nil, fmt.Errorf("start the embedded Kafka: %w", explain(err, "--kafka"))
	}
	cache := miniredis.NewMiniRedis()
	address, err := loopback(options.Redis)
	if err == nil {
		err = cache.StartAddr(address)
	}
	if err != nil {
		broker.Close()
		return nil, fmt.Errorf("start the embedded Redis: %w", explain(err, "--redis"))
	}
	ctx, stop := context.WithCancel(context.Background())
	go expireKeys(ctx, cache)
	return &Services{kafka: broker, redis: cache, stop: stop}, nil
}

func explain(err error, flag string) error {
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%w; stop what listens there, or give %s another port", err, flag)
	}
	return err
}

func startKafka(options Options) (*kfake.Cluster, error) {
	address, err := loopback(options.Kafka)
	if err != nil {
		return nil, err
	}
	settings := []kfake.Opt{
		kfake.NumBrokers(1),
		kfake.ListenFn(func(network, _ string) (net.Listener, error) { return net.Listen(network, address) }),
	}
	if options.DataDir != "" {
		settings = append(settings, kfake.DataDir(options.DataDir))
	}
	return kfake.NewCluster(settings...)
}

// loopback returns the address to listen on, and refuses one that another machine could reach.
func loopback(address string) (string, error) {
	host, port, err := net.SplitHostPort(cmp.Or(address, ":0"))
	if err != nil {
		return "", err
	}
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	if ip, err := netip.ParseAddr(host); err != nil || !ip.IsLoopback() {
		return "", fmt.Errorf("%s is not a loopback address", address)
	}
	return net.JoinHostPort(host, port), nil
}

// expireKeys moves miniredis's clock, which stands still by itself.
func expireKeys(ctx context.Context, cache *miniredis.Miniredis) {
	const tick = 10 * time.Second
	for ticks := time.Tick(tick); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			cache.FastForward(tick)
		}
	}
}

// Settings point a pipeline at these services.
func (s *Services) Settings() pipeline.Settings {
	return pipeline.Settings{
		Kafka: pipeline.Kafka{Brokers: s.kafka.ListenAddrs()},
		Redis: pipeline.Redis{Addrs: []string{s.redis.Addr()}},
	}
}

// Close stops both.
func (s *Services) Close() {
	s.stop()
	s.redis.Close()
	s.kafka.Close()
}

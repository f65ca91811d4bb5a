// Command services starts Apache Kafka and Redis on loopback, with data in a temporary folder.
//
//	go run ./testenv/cmd/services                      # on swarm's default ports, until interrupted
//	go run ./testenv/cmd/services go test ./cmd/swarm  # on free ports, for as long as the command runs
//
// The command finds them in SWARM_TEST_KAFKA and SWARM_TEST_REDIS.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"

	"github.com/swarm-rank/swarm/internal/services"
)

func main() {
	brokers := flag.Uint("brokers", 1, "number of Kafka brokers")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, make([]services.Broker, max(1, *brokers)), flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "services:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, brokers []services.Broker, command []string) error {
	dir, err := os.MkdirTemp("", "swarm-services")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	var redisAddress string
	if len(command) == 0 {
		brokers[0].Listen, redisAddress = "127.0.0.1:9092", "127.0.0.1:6379"
	}
	redis, err := services.StartRedis(ctx, dir, redisAddress)
	if err != nil {
		return err
	}
	defer redis.Kill()
	kafka, err := services.StartKafka(ctx, dir, brokers...)
	if err != nil {
		return err
	}
	defer kafka.Close()
	env := []string{services.KafkaVariable + "=" + strings.Join(kafka.Addrs, ","), services.RedisVariable + "=" + redis.Addr}
	if len(command) == 0 {
		fmt.Println("export", strings.Join(env, " "))
		fmt.Fprintf(os.Stderr, "Kafka and Redis are ready, with logs in %s. Interrupt to stop them.\n", dir)
		<-ctx.Done()
		return nil
	}
	child := exec.CommandContext(ctx, command[0], command[1:]...)
	child.Env, child.Stdin, child.Stdout, child.Stderr = append(os.Environ(), env...), os.Stdin, os.Stdout, os.Stderr
	return child.Run()
}

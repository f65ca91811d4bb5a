package services

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
)

// Redis is a running redis-server that saves nothing, so a restart empties it.
type Redis struct {
	*Process
	Addr string
}

// StartRedis starts a server on a loopback address, or on a free port if that is empty.
// Options are further arguments of redis-server.
func StartRedis(ctx context.Context, dir, address string, options ...string) (*Redis, error) {
	if address == "" {
		address = FreeAddress()
	}
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		err = checkFree(address)
	}
	if err != nil {
		return nil, fmt.Errorf("start Redis: %w", err)
	}
	server := &Redis{Addr: address, Process: &Process{
		Args: append([]string{"redis-server", "--bind", host, "--port", port, "--save", "", "--dir", dir, "--dbfilename", port + ".rdb"}, options...),
		Log:  filepath.Join(dir, "redis-"+port+".log"),
	}}
	if err = server.Start(); err == nil {
		err = server.Await(ctx, server.accepts)
	}
	if err != nil {
		server.Kill()
		return nil, fmt.Errorf("start Redis: %w", err)
	}
	return server, nil
}

func (r *Redis) accepts(ctx context.Context) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", r.Addr)
	if err != nil {
		return err
	}
	return conn.Close()
}

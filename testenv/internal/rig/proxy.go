package rig

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/swarm-rank/swarm/internal/services"
)

// Proxy forwards TCP on loopback, and can cut or delay what passes.
type Proxy struct {
	Addr     string
	listener net.Listener
	delay    atomic.Int64
	delayed  atomic.Int64

	mu     sync.Mutex
	target string
	conns  map[net.Conn]bool
}

func newProxy(target string) (*Proxy, error) {
	listener, err := net.Listen("tcp", services.FreeAddress())
	if err != nil {
		return nil, err
	}
	p := &Proxy{Addr: listener.Addr().String(), listener: listener, target: target, conns: map[net.Conn]bool{}}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p, nil
}

// Target is where connections go.
func (p *Proxy) Target() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.target
}

// Redirect cuts every connection and returns their number. New ones go to target, or nowhere if it is empty.
func (p *Proxy) Redirect(target string) (cut int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target, cut = target, len(p.conns)
	for conn := range p.conns {
		conn.Close()
	}
	clear(p.conns)
	return cut
}

// Delay holds back every write from now on, and returns how many were held back since the last call.
func (p *Proxy) Delay(by time.Duration) (delayed int) {
	p.delay.Store(int64(by))
	return int(p.delayed.Swap(0))
}

func (p *Proxy) close() {
	p.listener.Close()
	p.Redirect("")
}

func (p *Proxy) serve(client net.Conn) {
	p.mu.Lock()
	target := p.target
	p.conns[client] = true
	p.mu.Unlock()
	defer func() {
		client.Close()
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.conns, client)
	}()
	if target == "" {
		return
	}
	if server, err := net.Dial("tcp", target); err == nil {
		go p.copy(server, client)
		p.copy(client, server)
	}
}

func (p *Proxy) copy(to, from net.Conn) {
	defer to.Close()
	defer from.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if delay := p.delay.Load(); delay > 0 && n > 0 {
			p.delayed.Add(1)
			time.Sleep(time.Duration(delay))
		}
		if _, failed := to.Write(buffer[:n]); failed != nil || err != nil {
			return
		}
	}
}

package services

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

// Process is a child that can be killed and started again. On Linux it dies with its parent.
// Its methods must not be called concurrently.
type Process struct {
	// Args are the program and its arguments, and Env is added to the environment.
	Args, Env []string
	// Log is the file that its output is appended to.
	Log string

	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts the process, unless it is running.
func (p *Process) Start() error {
	if p.Running() {
		return nil
	}
	log, err := os.OpenFile(p.Log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(p.Args[0], p.Args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = append(os.Environ(), p.Env...), log, log, childAttributes()
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // ExitCode tells
		close(exited)
	}()
	return nil
}

// Running tells whether the process has started and not exited.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return p.cmd != nil
	}
}

// Signal signals the running process.
func (p *Process) Signal(signal os.Signal) error {
	if !p.Running() {
		return fmt.Errorf("%s is not running; see %s", p.Args[0], p.Log)
	}
	return p.cmd.Process.Signal(signal)
}

// Kill ends the process at once, and waits for it.
func (p *Process) Kill() {
	if p.Signal(os.Kill) == nil {
		<-p.exited
	}
}

// Stop asks the process to end, and fails unless it exits with status 0 within half a minute.
func (p *Process) Stop() error {
	if err := p.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	select {
	case <-p.exited:
	case <-time.After(30 * time.Second):
		p.Kill()
	}
	if !p.cmd.ProcessState.Success() {
		return fmt.Errorf("%s did not stop cleanly (%s); see %s", p.Args[0], p.cmd.ProcessState, p.Log)
	}
	return nil
}

// Await polls until ready returns nil. It fails if the process exits first, or after two minutes.
func (p *Process) Await(ctx context.Context, ready func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	for {
		err := ready(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-p.exited:
			return fmt.Errorf("%s exited (%s):\n%s", p.Args[0], p.cmd.ProcessState, p.logTail())
		case <-ctx.Done():
			return fmt.Errorf("%s is not ready: %w\n%s", p.Args[0], errors.Join(ctx.Err(), err), p.logTail())
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func (p *Process) logTail() []byte {
	log, _ := os.ReadFile(p.Log)
	return log[max(0, len(log)-2000):]
}

var handedOut sync.Map

// FreeAddress returns an unused loopback address. Its port lies below those that kernels give to
// outgoing connections, so it stays free while its server restarts.
func FreeAddress() string {
	const lowest, count = 12000, 20000
	for range count {
		address := fmt.Sprint("127.0.0.1:", lowest+rand.IntN(count))
		if _, taken := handedOut.LoadOrStore(address, true); !taken && checkFree(address) == nil {
			return address
		}
	}
	return "127.0.0.1:0"
}

// checkFree keeps a launcher from mistaking somebody else's server for its own.
func checkFree(address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return listener.Close()
}

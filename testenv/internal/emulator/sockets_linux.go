package emulator

import (
	"errors"
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// listener is the third role of a polled socket, after sender and receiver.
const listener = 2

var zeros [1 << 18]byte

// transfer is a flow's two sockets. Descriptor 0 stands for none.
type transfer struct {
	sockets      [2]int
	sent         int64
	began, ended int64
}

// applications writes each flow's bytes at one host and drains them at the other.
type applications struct {
	plan        *Plan
	connections []connection // shared with the wire
	transfers   []transfer
	poller      int
	listeners   []int
	ready       []unix.EpollEvent
	finished    int
}

func newSocket() (int, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("open a socket (each flow under way needs two; see ulimit -n): %w", err)
	}
	return fd, nil
}

func (a *applications) watch(fd int, events uint32, role, id int) error {
	event := unix.EpollEvent{Events: events | unix.EPOLLET, Fd: int32(id), Pad: int32(role)}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(a.poller, unix.EPOLL_CTL_ADD, fd, &event))
}

// listen must be called in the receiver's namespace.
func (a *applications) listen() error {
	_, last := portsOf(len(a.transfers))
	for port := firstReceiverPort; port <= last; port++ {
		fd, err := newSocket()
		if err != nil {
			return err
		}
		a.listeners = append(a.listeners, fd)
		err = errors.Join(unix.Bind(fd, &unix.SockaddrInet4{Addr: addresses[receiver], Port: port}), unix.Listen(fd, 4096),
			a.watch(fd, unix.EPOLLIN, listener, port))
		if err != nil {
			return fmt.Errorf("listen: %w", err)
		}
	}
	return nil
}

// connect must be called in the sender's namespace.
func (a *applications) connect(flow int) error {
	fd, err := newSocket()
	if err != nil {
		return err
	}
	a.transfers[flow].sockets[sender] = fd
	protocol := a.plan.Flows[flow].Protocol
	if err := unix.SetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION, protocol); err != nil {
		return fmt.Errorf("this kernel offers no congestion control %q (try modprobe tcp_%s): %w", protocol, protocol, err)
	}
	from, to := portsOf(flow)
	err = errors.Join(unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: addresses[sender], Port: from}))
	if err != nil {
		return fmt.Errorf("bind: %w", err)
	}
	if err := unix.Connect(fd, &unix.SockaddrInet4{Addr: addresses[receiver], Port: to}); err != nil && !errors.Is(err, unix.EINPROGRESS) {
		return fmt.Errorf("connect: %w", err)
	}
	return a.watch(fd, unix.EPOLLOUT, sender, flow)
}

// serve attends to the sockets that are ready, without waiting.
func (a *applications) serve(now int64) error {
	n, err := unix.EpollWait(a.poller, a.ready, 0)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return fmt.Errorf("epoll_wait: %w", err)
	}
	for _, event := range a.ready[:max(n, 0)] {
		switch id := int(event.Fd); event.Pad {
		case sender:
			a.write(id, now)
		case receiver:
			a.drain(id, now)
		case listener:
			if err := a.accept(id, now); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *applications) accept(port int, now int64) error {
	for {
		fd, peer, err := unix.Accept4(a.listeners[port-firstReceiverPort], unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		if errors.Is(err, unix.EAGAIN) {
			return nil
		} else if err != nil {
			return fmt.Errorf("accept (each flow under way needs two sockets; see ulimit -n): %w", err)
		}
		flow := flowOf(peer.(*unix.SockaddrInet4).Port, port)
		a.transfers[flow].sockets[receiver] = fd
		if err := a.watch(fd, unix.EPOLLIN, receiver, flow); err != nil {
			return err
		}
		a.drain(flow, now)
	}
}

// write fills the socket's buffer. A connection that TCP has given up on just stays unfinished.
func (a *applications) write(flow int, now int64) {
	t, size := &a.transfers[flow], a.plan.Flows[flow].Bytes
	if t.began == 0 {
		t.began = now
	}
	for t.sent < size {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(t.sockets[sender]), uintptr(unsafe.Pointer(&zeros)),
			uintptr(min(size-t.sent, int64(len(zeros)))), unix.MSG_NOSIGNAL, 0, 0)
		if errno != 0 {
			return
		}
		t.sent += int64(n)
	}
}

// drain discards what has arrived without copying it, and ends the flow with its last byte.
func (a *applications) drain(flow int, now int64) {
	t, c := &a.transfers[flow], &a.connections[flow]
	if c.closed {
		return
	}
	if n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(t.sockets[receiver]), 0, 1<<26, unix.MSG_TRUNC, 0, 0); errno == 0 {
		c.Received += int64(n)
	}
	if c.Received >= a.plan.Flows[flow].Bytes {
		t.ended, c.closed = now, true
		a.finished++
		t.abort()
	}
}

// abort closes both sockets so that neither lingers and keeps its namespace alive.
func (t *transfer) abort() {
	for side, fd := range t.sockets {
		if fd != 0 {
			_ = unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}) // cannot fail on an open socket
			unix.Close(fd)
			t.sockets[side] = 0
		}
	}
}

func (a *applications) close() {
	for i := range a.transfers {
		a.transfers[i].abort()
	}
	for _, fd := range append(a.listeners, a.poller) {
		unix.Close(fd)
	}
}

// report fills in what became of a flow in a run that ended at the given time.
func (a *applications) report(flow int, end int64, into *FlowResult) {
	t := a.transfers[flow]
	if t.began == 0 {
		return
	}
	if into.Finished = t.ended != 0; into.Finished {
		end = t.ended
	}
	into.Progress, into.Began, into.Elapsed = a.connections[flow].Progress, time.Duration(t.began), time.Duration(end-t.began)
}

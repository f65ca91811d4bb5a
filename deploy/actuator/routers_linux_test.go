package main

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/swarm-rank/swarm/internal/services"
)

// labTopology has parallel links, so that the kernel routes around a dead one with no routing daemon.
const labTopology = `
fabric: lab
defaults: {capacity: 1Gbps, delay: 1ms, buffer: 1.5MB}
switches: [{name: L0, tier: 0}, {name: L1, tier: 0}, {name: S0, tier: 1}]
links:
  - {ends: [L0, S0], ports: [up0, down0]}
  - {ends: [L0, S0], ports: [up1, down1]}
  - {ends: [L1, S0], ports: [up0, down2]}
  - {ends: [L1, S0], ports: [up1, down3]}
servers: [{name: h0, uplinks: [L0]}, {name: h1, uplinks: [L1]}]
`

// routers is labTopology in network namespaces, which reach nothing outside themselves.
type routers struct {
	*testing.T
	prefix string
}

func startRouters(t *testing.T) routers {
	services.Require(t, "ip", "nft")
	r := routers{t, fmt.Sprintf("swarm%d-", os.Getpid())}
	t.Setenv("NETNS_PREFIX", r.prefix)
	for _, device := range []string{"h0", "h1", "L0", "L1", "S0"} {
		if output, err := exec.Command("ip", "netns", "add", r.prefix+device).CombinedOutput(); err != nil {
			services.Missing(t, fmt.Errorf("the right to make network namespaces: %s", output))
		}
		t.Cleanup(func() { _ = exec.Command("ip", "netns", "del", r.prefix+device).Run() })
		r.inside(device, func() {
			// Flows are hashed by their ports, and may arrive on any link.
			for key, value := range map[string]string{"ip_forward": "1", "fib_multipath_hash_policy": "1", "conf/all/rp_filter": "0", "conf/default/rp_filter": "0"} {
				r.check(os.WriteFile("/proc/sys/net/ipv4/"+key, []byte(value), 0))
			}
		})
	}
	for leaf := range 2 {
		name, host := fmt.Sprint("L", leaf), fmt.Sprint("h", leaf)
		r.cable(host, "eth0", name, "host", fmt.Sprint("10.1.", leaf))
		r.run(host, "ip route add default via 10.1.%d.2", leaf)
		a, b := 2*leaf, 2*leaf+1
		r.cable(name, "up0", "S0", fmt.Sprint("down", a), fmt.Sprint("10.0.", a))
		r.cable(name, "up1", "S0", fmt.Sprint("down", b), fmt.Sprint("10.0.", b))
		r.run(name, "ip route add default nexthop via 10.0.%d.2 nexthop via 10.0.%d.2", a, b)
		r.run("S0", "ip route add 10.1.%d.0/24 nexthop via 10.0.%d.1 nexthop via 10.0.%d.1", leaf, a, b)
	}
	return r
}

func (r routers) check(err error) {
	if err != nil {
		r.Helper()
		r.Error(err)
	}
}

func (r routers) run(device, format string, args ...any) string {
	r.Helper()
	command := strings.Fields(fmt.Sprintf(format, args...))
	output, err := exec.Command("ip", append([]string{"netns", "exec", r.prefix + device}, command...)...).CombinedOutput()
	if err != nil {
		r.Fatalf("%s: %s: %v: %s", device, command, err, output)
	}
	return string(output)
}

// cable joins two ports, as the first and second address of a /24.
func (r routers) cable(a, portA, b, portB, subnet string) {
	r.run(a, "ip link add %s type veth peer name %s netns %s", portA, portB, r.prefix+b)
	for i, end := range [][2]string{{a, portA}, {b, portB}} {
		r.run(end[0], "ip address add %s.%d/24 dev %s", subnet, i+1, end[1])
		r.run(end[0], "ip link set %s up", end[1])
	}
}

// inside calls do on a thread in a device's namespace. The thread ends with it.
func (r routers) inside(device string, do func()) {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		namespace, err := os.Open("/var/run/netns/" + r.prefix + device)
		if err == nil {
			defer namespace.Close()
			err = unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET)
		}
		if err == nil {
			do()
		}
		done <- err
	}()
	if err := <-done; err != nil {
		r.Fatal(err)
	}
}

// loss sends 2,000 datagrams of 400 flows from h0 to h1, and returns the share that did not arrive.
func (r routers) loss() float64 {
	const flows, each = 400, 5
	to := &unix.SockaddrInet4{Addr: [4]byte{10, 1, 1, 1}, Port: 9000}
	socket := func() int {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		r.check(err)
		return fd
	}
	var sink int
	r.inside("h1", func() { sink = socket() })
	defer unix.Close(sink)
	r.check(unix.SetsockoptInt(sink, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 16<<20))
	r.check(unix.SetsockoptTimeval(sink, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Usec: 200_000}))
	r.check(unix.Bind(sink, to))
	r.inside("h0", func() {
		for range flows {
			source := socket()
			for range each {
				r.check(unix.Sendto(source, []byte("probe"), 0, to))
			}
			r.check(unix.Close(source))
		}
	})
	lost := flows * each
	for buffer := make([]byte, 16); lost > 0; {
		if _, err := unix.Read(sink, buffer); err == nil {
			lost--
		} else if err != unix.EINTR {
			break
		}
	}
	return float64(lost) / (flows * each)
}

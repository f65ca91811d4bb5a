package emulator

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

var addresses = [2][4]byte{sender: {10, 99, 0, 1}, receiver: {10, 99, 0, 2}}

const linuxMinRTO = 200 * time.Millisecond

// enterNewHost moves the calling thread, for good, into a new network namespace and returns its TUN device.
func enterNewHost(side int, p *Plan) (int, error) {
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return -1, fmt.Errorf("create a network namespace (this needs root): %w", err)
	}
	tun, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("open /dev/net/tun: %w", err)
	}
	if err := errors.Join(attach(tun), configureRoute(side, p), configureTCP(p)); err != nil {
		unix.Close(tun)
		return -1, err
	}
	return tun, nil
}

// attach makes the device, with segmentation offload: a burst then costs one read.
func attach(tun int) error {
	request, err := unix.NewIfreq("tun0")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	if err := unix.IoctlIfreq(tun, unix.TUNSETIFF, request); err != nil {
		return fmt.Errorf("create a TUN device: %w", err)
	}
	return os.NewSyscallError("TUNSETOFFLOAD", unix.IoctlSetInt(tun, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_TSO4))
}

// configureRoute relies on a child process inheriting the namespace of the thread that starts it.
func configureRoute(side int, p *Plan) error {
	const headersWithTimestamps = 52
	ip := exec.Command("ip", "-batch", "-")
	ip.Stdin = strings.NewReader(fmt.Sprintf(
		"address add 10.99.0.%d/32 dev tun0\nlink set tun0 mtu %d txqueuelen 100000 up\nroute add 10.99.0.%d dev tun0 initcwnd %d\n",
		addresses[side][3], p.MSS+headersWithTimestamps, addresses[1-side][3], p.InitialWindow))
	if out, err := ip.CombinedOutput(); err != nil {
		return fmt.Errorf("configure the TUN device with ip (from iproute2): %w %s", err, out)
	}
	return nil
}

// configureTCP keeps socket buffers and earlier connections from limiting a flow. These settings are per namespace.
func configureTCP(p *Plan) error {
	settings := map[string]string{
		"tcp_no_metrics_save": "1",
		"tcp_rmem":            "4096 4194304 33554432",
		"tcp_wmem":            "4096 262144 33554432",
		"tcp_notsent_lowat":   "524288",
	}
	if p.MinRTO != linuxMinRTO {
		settings["tcp_rto_min_us"] = strconv.FormatInt(p.MinRTO.Microseconds(), 10) // since Linux 6.11
	}
	for name, value := range settings {
		if err := os.WriteFile("/proc/sys/net/ipv4/"+name, []byte(value), 0); err != nil {
			return fmt.Errorf("set %s in the private namespace: %w", name, err)
		}
	}
	return nil
}

func kernelName() string {
	var name unix.Utsname
	_ = unix.Uname(&name) // fails only for a bad pointer
	version, _, _ := strings.Cut(unix.ByteSliceToString(name.Release[:]), "-")
	return "Linux " + version
}

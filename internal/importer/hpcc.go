package importer

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// hpccReader reads the topology text of the HPCC simulator and its forks: a line of counts,
// the switches' ids, then one link a line. Nodes are named by their ids.
type hpccReader struct {
	*plan
	opts                   Options
	nodes, switches, links int
	// inServer is how many of the first switches are NVSwitches, which sit inside servers.
	inServer int
}

func readHPCC(f File, opts Options) (*plan, error) {
	r := hpccReader{plan: newPlan(f.Name, "hpcc", stem(f.Name)), opts: opts}
	number := 0
	for line := range bytes.Lines(f.Text) {
		number++
		text, _, _ := strings.Cut(string(line), "#")
		if fields := strings.Fields(text); len(fields) > 0 {
			if err := r.line(fields, number); err != nil {
				return nil, fmt.Errorf("%s:%d: %w", f.Name, number, err)
			}
		}
	}
	if len(r.cables) < r.links {
		return nil, fmt.Errorf("%s: the first line promises %d links, and the file has %d", f.Name, r.links, len(r.cables))
	}
	if unused := r.nodes - len(r.devices); unused > 0 {
		r.dropped.add(fmt.Sprintf("%d nodes that the first line counts and no link names", unused))
	}
	return r.plan, nil
}

func (r *hpccReader) line(fields []string, number int) error {
	switch {
	case r.nodes == 0:
		return r.counts(fields)
	case len(r.devices) < r.switches:
		return r.switchIDs(fields)
	case len(r.cables) < r.links:
		return r.link(fields)
	}
	if _, err := strconv.Atoi(fields[0]); err == nil {
		r.dropped.add("links past the count in the first line, which the simulator ignores too", fmt.Sprint("line ", number))
	}
	return nil
}

// counts reads "nodes switches links", ns3-datacenter's "nodes switches tors links ...",
// or SimAI's "nodes gpus-per-server nvswitches switches links gpu-type".
func (r *hpccReader) counts(fields []string) error {
	var n []int
	for _, field := range fields {
		x, err := decimal.Parse(field)
		if err != nil {
			break
		}
		n = append(n, int(min(x, 1e9)))
	}
	switch {
	case len(n) == 5 && len(fields) > 5:
		r.nodes, r.inServer, r.switches, r.links = n[0], n[2], n[2]+n[3], n[4]
	case len(n) > 3:
		r.nodes, r.switches, r.links = n[0], n[1], n[3]
	case len(n) == 3:
		r.nodes, r.switches, r.links = n[0], n[1], n[2]
	}
	if r.links > maxCables {
		return errTooManyCables
	}
	if r.switches < 1 || r.switches > r.nodes || r.links < 1 {
		return errors.New("HPCC text starts with the numbers of nodes, switches and links")
	}
	return nil
}

func (r *hpccReader) switchIDs(fields []string) error {
	want := len(r.devices) + len(fields)
	for _, field := range fields {
		class := isSwitch
		if len(r.devices) < r.inServer {
			class = isOutside
		}
		if _, err := r.node(field, class); err != nil {
			return fmt.Errorf("among the ids of the %d switches: %w", r.switches, err)
		}
	}
	if len(r.devices) != want || want > r.switches {
		return fmt.Errorf("expected the ids of %d different switches", r.switches)
	}
	return nil
}

// node returns the node with an id. If it is new, it gets the class.
func (r *hpccReader) node(field string, ifNew class) (port, error) {
	id, err := strconv.Atoi(field)
	if err != nil || id < 0 || id >= r.nodes {
		return port{}, fmt.Errorf("%.40q is not a node's id, from 0 to %d", field, r.nodes-1)
	}
	d := r.device(strconv.Itoa(id))
	if !d.certain {
		d.class, d.certain = ifNew, true
	}
	return port{device: d}, nil
}

func (r *hpccReader) link(fields []string) error {
	if len(fields) < 4 {
		return fmt.Errorf("link %d of %d needs two nodes, a rate and a delay, as in: 0 32 100Gbps 1us 0", len(r.cables)+1, r.links)
	}
	a, errA := r.node(fields[0], isServer)
	b, errB := r.node(fields[1], isServer)
	capacity, errRate := speed(fields[2], r.opts, 1)
	wire := fabric.Wire{Capacity: capacity}
	if err := errors.Join(errA, errB, errRate, wire.Delay.UnmarshalText([]byte(fields[3]))); err != nil {
		return err
	}
	if len(fields) > 4 {
		if x, err := decimal.Parse(fields[4]); err != nil || x != 0 {
			r.dropped.add("the error rates of links; state them as failures", a.name+" to "+b.name)
		}
	}
	return r.connect(a, b, wire, r.source)
}

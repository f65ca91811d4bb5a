// Package demo plays the SWARM paper's opening story through the real pipeline, as monitoring and an
// actuator would. The story fixes what happens to the network; what swarm makes of it is computed.
package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/examples"
)

// scene is one thing that happens to the fabric.
type scene struct {
	title string
	// message goes to an input topic.
	message schemas.Message
	// arrived tells whether the event log has it.
	arrived func(fold.Status) bool
	// applies, if set, tells whether the scene can follow from what swarm has decided so far.
	applies func(fold.Status) bool
}

type story struct {
	topo        *fabric.Topology
	quiet, busy *traffic.Profile
}

func loadStory() (s story, err error) {
	var topoErr, quietErr, busyErr error
	s.topo, topoErr = parseExample("topology.yaml", fabric.Parse)
	s.quiet, quietErr = parseExample("traffic.yaml", traffic.Parse)
	s.busy, busyErr = parseExample("traffic-busy.yaml", traffic.Parse)
	return s, errors.Join(topoErr, quietErr, busyErr)
}

func parseExample[T any](name string, parse func(string, []byte) (*T, error)) (*T, error) {
	data, err := examples.Files.ReadFile("paper/" + name)
	if err != nil {
		return nil, err
	}
	return parse(name, data)
}

func (s story) scenes() []scene {
	uplink, spine := fabric.Place{Link: []string{"C0", "B1"}}, fabric.Place{Link: []string{"B0", "A0"}}
	wobble := *s.quiet
	wobble.FlowsPerSecond *= 1.02

	echo := s.report("Shutting C0-B1 makes monitoring report it down.", "INC-2", schemas.Open, fabric.Failure{Kind: fabric.Down, Place: uplink})
	echo.applies = func(status fold.Status) bool {
		return sets.Contains(status.InForce, fabric.Mitigation{Action: fabric.DisableLink, Place: uplink})
	}
	echoEnds := s.report("With C0-B1 back in service, monitoring sees it up again.", "INC-2", schemas.Resolved, fabric.Failure{})
	echoEnds.applies = func(status fold.Status) bool { return knows(status, "INC-2") && !echo.applies(status) }
	return []scene{
		s.report("The link C0-B1 starts to corrupt 1% of its packets.", "INC-1", schemas.Open, fabric.Failure{Kind: fabric.Loss, Place: uplink, DropRate: 0.01}),
		echo,
		s.report("Before anyone can replace it, a fiber cut halves the link B0-A0.", "INC-3", schemas.Open, fabric.Failure{Kind: fabric.Capacity, Place: spine, Remaining: 0.5}),
		s.measure("The load wobbles by 2%", &wobble),
		s.measure("The day's peak arrives", s.busy),
		echoEnds,
		s.report("The fiber is spliced.", "INC-3", schemas.Repaired, fabric.Failure{}),
		s.report("The cable of C0-B1 is replaced.", "INC-1", schemas.Repaired, fabric.Failure{}),
	}
}

func (s story) report(title, id string, status schemas.Status, failure fabric.Failure) scene {
	return scene{
		title: title, message: &schemas.Incident{ID: id, Fabric: s.topo.Name(), Status: status, Failure: failure},
		arrived: func(now fold.Status) bool { return knows(now, id) == (status == schemas.Open) },
	}
}

func knows(status fold.Status, id string) bool {
	return slices.Contains(status.Incidents, id) || slices.Contains(status.Echoes, id)
}

func (s story) measure(title string, profile *traffic.Profile) scene {
	return scene{
		title:   fmt.Sprintf("%s: %g flows a second.", title, profile.FlowsPerSecond),
		message: &schemas.Traffic{Fabric: s.topo.Name(), Profile: *profile},
		arrived: func(now fold.Status) bool { return now.Traffic == profile.Hash() },
	}
}

// tell plays every scene that applies.
func (s story) tell(ctx context.Context, p *player) error {
	spec := s.topo.Spec()
	fmt.Fprintf(p.out, "The fabric %q has %d switches and %d servers, and carries %g flows a second.\n", s.topo.Name(), len(spec.Switches), len(spec.Servers), s.quiet.FlowsPerSecond)
	fmt.Fprintln(p.out, "Ingest, rank and publish run in execute mode, on a Kafka broker and a Redis server inside this process.")
	if err := p.client.Load(ctx, s.topo.Name(), s.topo, s.quiet); err != nil {
		return err
	}
	for _, scene := range s.scenes() {
		if err := p.play(ctx, scene); err != nil {
			return err
		}
	}
	return p.finish()
}

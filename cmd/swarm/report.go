package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/pages"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
)

// reportFile is the value of --report. It is empty if none is wanted.
type reportFile string

func reportFlag(cmd *cobra.Command, what string) *reportFile {
	return (*reportFile)(cmd.Flags().String("report", "", "also write "+what+" to this HTML `file`"))
}

// check fails before the work starts if the file could not be written after it. It leaves an old report as it is.
func (r reportFile) check() error {
	if r == "" {
		return nil
	}
	_, absent := os.Lstat(string(r))
	file, err := os.OpenFile(string(r), os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	if err = file.Close(); err == nil && errors.Is(absent, os.ErrNotExist) {
		return os.Remove(string(r))
	}
	return err
}

func (r reportFile) write(page func(io.Writer) error) error {
	if r == "" {
		return nil
	}
	var text bytes.Buffer
	if err := page(&text); err != nil {
		return err
	}
	return os.WriteFile(string(r), text.Bytes(), 0o644)
}

// writeRanking writes a ranking as the decision that the configured guards would make of it now.
func (r reportFile) writeRanking(cmd *cobra.Command, topo *fabric.Topology, profile *traffic.Profile, incident ranking.Incident, result *ranking.Result) error {
	return r.write(func(w io.Writer) error {
		catalog, now := &store.Memory{}, time.Now()
		job := schemas.Job{
			Fabric: topo.Name(), Revision: 1, Time: now, Measured: now, Operator: incident.Pinned,
			Topology: catalog.AddTopology(topo), Traffic: catalog.AddTraffic(profile),
		}
		for _, failure := range incident.Failures {
			job.Faults = append(job.Faults, schemas.Fault{Failure: failure, Worsened: now, Seen: now})
		}
		for _, m := range incident.InForce {
			job.Placements = append(job.Placements, schemas.Placement{Mitigation: m, Standing: schemas.In})
		}
		policy := publish.Policy{Mode: schemas.Execute, Guards: guardsConfig(cmd)}
		event, err := publish.Propose(cmd.Context(), catalog, schemas.Ranking{Job: job, Result: result}, policy, now, "")
		if err != nil {
			return err
		}
		return pages.WriteRanking(w, topo, event.Proposal, result)
	})
}

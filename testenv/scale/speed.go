package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

// A timing is one run of swarm rank, from its start to its exit.
type timing struct {
	ranking.Result
	wall, cpu, peak float64
}

func (t timing) String() string {
	return fmt.Sprintf("%d | %.1f s | %.1f s | %.0f MB", t.Considered, t.wall, t.cpu, t.peak/1e6)
}

// rankAt writes an incident and a fabric of some size to files, and ranks them.
func (b *bench) rankAt(s size, inc ranking.Incident, flags ...string) (timing, error) {
	spec, err := s.spec()
	if err != nil {
		return timing{}, err
	}
	for name, content := range map[string]any{"topology": spec, "traffic": s.profile(), "incident": inc} {
		path := filepath.Join(b.scratch, name+".yaml")
		data, err := document.Encode(content)
		if err == nil {
			err = os.WriteFile(path, data, 0o600)
		}
		if err != nil {
			return timing{}, err
		}
		flags = append(flags, "--"+name, path)
	}
	return b.rank(flags...)
}

func (b *bench) rank(flags ...string) (t timing, _ error) {
	if b.swarm == "" {
		b.swarm = filepath.Join(b.scratch, "swarm")
		if _, err := output(exec.CommandContext(b.ctx, "go", "build", "-o", b.swarm, "github.com/swarm-rank/swarm/cmd/swarm")); err != nil {
			return t, err
		}
	}
	cmd := exec.CommandContext(b.ctx, b.swarm, append([]string{"rank", "--output", "json", "--deadline", "0"}, flags...)...)
	forgetPeak()
	began := time.Now()
	out, err := output(cmd)
	if err != nil {
		return t, err
	}
	t.wall, t.cpu, t.peak = time.Since(began).Seconds(), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), peakBytes(cmd.ProcessState)
	return t, json.Unmarshal(out, &t.Result)
}

func (b *bench) speed() (string, error) {
	const paper, timedSize = "testenv/truth/paper/", size(16384)
	table := manual.NewTable("Incident | Servers | Candidates simulated | Time | CPU | Peak memory")
	typical, err := b.rank("--topology", paper+"topology.yaml", "--traffic", paper+"traffic.yaml", "--incident", paper+"cases/s1-30.yaml")
	if err != nil {
		return "", err
	}
	table.Row("the paper's, two lossy links | 8 | %s", typical)
	var curves []curve
	for _, c := range []struct {
		name     string
		incident ranking.Incident
		sizes    []size
	}{{"corrupt-uplink", corruptUplink, sizes}, {"three-failures", threeFailures, sizes}, {"twenty-failures", timedSize.randomIncident(1, 20), []size{timedSize}}} {
		line := curve{name: c.name, seconds: map[size]float64{}}
		for _, s := range c.sizes {
			t, err := b.rankAt(s, c.incident)
			if err != nil {
				return "", err
			}
			fmt.Fprintln(os.Stderr, c.name, "|", s, "|", t)
			table.Row("%s | %s | %s", c.name, s, t)
			line.seconds[s] = t.wall
		}
		curves = append(curves, line)
	}
	three := curves[1].seconds
	fmt.Fprintf(table, "\nAgainst three failures at %s servers, eight times the servers take %.1f times as long, and twenty failures %.1f times.\n",
		timedSize, three[8*timedSize]/three[timedSize], curves[2].seconds[timedSize]/three[timedSize])
	if b.plotPath != "" {
		fmt.Fprintf(table, "\n![Time to rank against the number of servers](%s)\n", filepath.Base(b.plotPath))
		err = os.WriteFile(b.plotPath, plot(curves), 0o644)
	}
	return table.String(), err
}

// cores times the shortcuts that change no sample, only how many are taken and where.
func (b *bench) cores() (string, error) {
	table := manual.NewTable("Workers | Settings | Time | Speed-up | Winner")
	var first timing
	for i, c := range []struct{ workers, settings string }{
		{"1", "racing: false"}, {"1", "racing: false, simulator: {pipeline: true}"}, {"2", "racing: false"}, {"2", "racing: true"},
	} {
		config := filepath.Join(b.scratch, "config.yaml")
		if err := os.WriteFile(config, []byte("ranking: {"+c.settings+"}"), 0o600); err != nil {
			return "", err
		}
		t, err := b.rankAt(1024, corruptUplink, "--workers", c.workers, "--config", config)
		if err != nil {
			return "", err
		}
		if i == 0 {
			first = t
		}
		table.Row("%s | `%s` | %.1f s | %.1f | %s", c.workers, c.settings, t.wall, first.wall/t.wall, t.Ranking[0].Name)
	}
	return table.String(), nil
}

func (b *bench) choices() (string, error) {
	table := manual.NewTable("Servers | corrupt-uplink: disable the link | slight-loss-few-uplinks: keep it")
	for _, s := range sizes {
		var cells [2]string
		for i, inc := range []ranking.Incident{corruptUplink, slightLossFewUplinks} {
			t, err := b.rankAt(s, inc)
			if err != nil {
				return "", err
			}
			verdict := "**wrong**"
			if link, aSwitch := takesOut(t.Ranking[0].Mitigations); link == (i == 0) && !aSwitch {
				verdict = "right"
			}
			cells[i] = fmt.Sprintf("%s: %s", verdict, t.Ranking[0].Name)
		}
		table.Row("%s | %s | %s", s, cells[0], cells[1])
	}
	return table.String(), nil
}

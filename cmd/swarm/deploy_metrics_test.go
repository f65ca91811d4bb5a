package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// queries returns the PromQL of the dashboard and of the alert rules.
func queries(t *testing.T) (all []string) {
	type query struct{ Expr string }
	for _, name := range []string{"monitoring/dashboard.json", "monitoring/alerts.yaml"} {
		file, before := documents[struct {
			Panels []struct{ Targets []query }
			Groups []struct{ Rules []query }
		}](t, name)[0], len(all)
		var found []query
		for _, panel := range file.Panels {
			found = append(found, panel.Targets...)
		}
		for _, group := range file.Groups {
			found = append(found, group.Rules...)
		}
		for _, q := range found {
			all = append(all, strings.ReplaceAll(q.Expr, "$__rate_interval", "1m"))
		}
		if len(all) == before {
			t.Fatalf("%s has no query", name)
		}
	}
	return all
}

var (
	selectorPattern = regexp.MustCompile(`\b((?:swarm|process|go)_\w+)(?:\{(.*?)\})?`)
	groupingPattern = regexp.MustCompile(`\bby \((.*?)\)`)
)

// unserved lists the selectors for which the exposition has no series with the labels that their query matches or groups by.
func unserved(queries []string, exposition string) (missing []string) {
	for _, query := range queries {
		var grouped []string
		for _, by := range groupingPattern.FindAllStringSubmatch(query, -1) {
			grouped = append(grouped, strings.Split(strings.ReplaceAll(by[1], ", ", `=",`)+`="`, ",")...)
		}
		for _, selector := range selectorPattern.FindAllStringSubmatch(query, -1) {
			labels := append(strings.Split(selector[2], ","), grouped...)
			hasLabels := func(series string) bool {
				return !slices.ContainsFunc(labels, func(label string) bool { return !strings.Contains(series, label) })
			}
			if !slices.ContainsFunc(regexp.MustCompile(`(?m)^`+selector[1]+`[{ ].*`).FindAllString(exposition, -1), hasLabels) {
				missing = append(missing, fmt.Sprint(selector[1], labels))
			}
		}
	}
	return missing
}

// A counter appears with its first count, so the pipeline is put through each fault that a query is about.
func TestDeployQueriesMatchARunningServer(t *testing.T) {
	onlyWith(t, deployTests)
	broker, err := kfake.NewCluster(kfake.NumBrokers(1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	cache := miniredis.RunT(t)
	s := &site{t: t, settings: pipeline.Settings{
		Prefix: "swarm", Kafka: pipeline.Kafka{Brokers: broker.ListenAddrs()}, Redis: pipeline.Redis{Addrs: []string{cache.Addr()}},
	}}
	config := quickConfig(t, "mode: execute\nguards: {need_approval: [disable_link]}")

	first := s.serve("--config", config)
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	s.covering("INC-1")
	s.check(first.Stop())
	s.produce(stream.Feedback, nil, "removed before it is read")
	for partition := range int32(2) {
		s.check(broker.DeleteRecords(s.settings.Name("feedback"), partition, -1))
	}
	cache.FlushAll()

	server := s.serve("--config", config)
	broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: kerr.NotEnoughReplicas, Count: 1, Topic: s.settings.Name("rejected")})
	s.produce(stream.Incidents, nil, "junk", lossReport("INC-2", "C2", "B2", 0.05))
	unrankable := schemas.Job{Fabric: "other", Revision: 1, Topology: s.status().Topology, Traffic: s.status().Traffic}
	unrankable.Operator = s.covering("INC-1", "INC-2").Ranking[0].Mitigations[:1]
	unrankable.Operator[0].Link = []string{"no", "such"}
	job, err := schemas.Encode(&unrankable)
	s.check(err)
	s.produce(stream.Jobs, nil, string(job))
	cache.SetError("down")

	wanted, missing := queries(t), []string{}
	defer func() { t.Log("not served:", missing) }()
	var exposition string
	s.until("every metric", func() bool {
		exposition, err = server.get("/metrics")
		s.check(err)
		missing = unserved(wanted, exposition)
		return len(missing) == 0
	})
	if wrong := []string{"swarm_action_total", `swarm_fabrics{condition="x"}`, "sum by (fabric) (swarm_fabrics)"}; len(unserved(wrong, exposition)) != len(wrong) {
		t.Error("a wrong name or label would pass")
	}

	triggers := regexp.MustCompile(`consumerGroup: swarm\.(\w+), topic: ([\w.]+)`).FindAllStringSubmatch(deployFile(t, "kubernetes/scaling.yaml"), -1)
	for _, trigger := range triggers {
		expectText(t, exposition, fmt.Sprintf(`step=%q,topic=%q`, trigger[1], trigger[2]))
	}
	if len(triggers) == 0 {
		t.Error("nothing scales on lag")
	}
	for _, probe := range regexp.MustCompile(`path: (/\w+)`).FindAllStringSubmatch(deployFile(t, "kubernetes/rank.yaml"), -1) {
		_, err := server.get(probe[1])
		s.check(err)
	}
}

func TestDeployQueriesParse(t *testing.T) {
	onlyWith(t, deployTests)
	services.Require(t, "promtool")
	var rules []map[string]string
	for i, query := range queries(t) {
		rules = append(rules, map[string]string{"record": fmt.Sprint("query", i), "expr": query})
	}
	text, _ := json.Marshal(rules)
	file := tempFile(t, "rules.yaml", fmt.Sprintf("groups: [{name: all, rules: %s}]", text))
	if output, err := exec.Command("promtool", "check", "rules", file).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

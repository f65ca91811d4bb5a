package ingest

import (
	"sync"

	"go.opentelemetry.io/otel/attribute"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/telemetry"
)

var fabricsGauge = telemetry.Gauge("swarm.fabrics", "Fabrics in each condition, per partition of the event log that this process owns.")

// census counts a partition's fabrics by condition, for alerts. Fabrics are no label: there may be thousands.
type census struct {
	conditions sync.Map // of map[string]bool, by fabric
}

func conditionsOf(status fold.Status) map[string]bool {
	return map[string]bool{
		"loaded":            status.Topology != "" && status.Traffic != "",
		"not_loaded":        status.Topology == "" || status.Traffic == "",
		"failing":           len(status.Faults) > 0,
		"undecided":         status.Pending,
		"paused":            status.Paused != nil,
		"tripped":           status.Tripped,
		"awaiting_approval": status.Approval != nil,
	}
}

func (c *census) count(status fold.Status) { c.conditions.Store(status.Fabric, conditionsOf(status)) }

// observe reports the counts until the function it returns is called.
func (c *census) observe(partition int) (stop func()) {
	return telemetry.Observe(fabricsGauge, func(report func(int64, ...attribute.KeyValue)) {
		for condition := range conditionsOf(fold.Status{}) {
			var fabrics int64
			for _, conditions := range c.conditions.Range {
				if conditions.(map[string]bool)[condition] {
					fabrics++
				}
			}
			report(fabrics, attribute.String("condition", condition), attribute.Int("partition", partition))
		}
	})
}

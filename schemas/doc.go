// Package schemas holds every message of the pipeline, as a Go type and as an .avsc file, and reads and writes them as
// JSON or Avro. docs/messages.md describes them for producers and consumers.
package schemas

import (
	"context"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// The topics.
const (
	TopicIncidents = "swarm.incidents" // Incident, or a monitoring system's own record
	TopicFeedback  = "swarm.feedback"  // Feedback
	TopicTraffic   = "swarm.traffic"   // Traffic
	TopicEvents    = "swarm.events"    // Event
	TopicJobs      = "swarm.jobs"      // Job
	TopicRankings  = "swarm.rankings"  // Ranking
	TopicDecisions = "swarm.decisions" // Action
	TopicActions   = "swarm.actions"   // Action
	TopicRejected  = "swarm.rejected"  // Rejected
	TopicBlobs     = "swarm.blobs"     // chunks of topologies and traffic profiles
)

// Catalog finds the immutable values that messages name by their hash. Its errors are worth retrying.
type Catalog interface {
	Topology(ctx context.Context, hash string) (*fabric.Topology, error)
	Traffic(ctx context.Context, hash string) (*traffic.Profile, error)
}

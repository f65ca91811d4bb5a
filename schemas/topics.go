package schemas

// The topics under the default prefix, and the message that each holds.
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

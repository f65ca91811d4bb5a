package schemas

import "time"

// Origin is where a record came from. For a file, Topic is its name and Offset the line.
type Origin struct {
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
}

// Rejected is a record that could not be used.
type Rejected struct {
	Fabric string    `json:"fabric,omitempty"`
	Time   time.Time `json:"time"`
	Origin Origin    `json:"origin"`
	Reason string    `json:"reason"`
	// Value is the record's bytes. Of a record that held several reports, it may be the one at fault, as JSON.
	Value []byte `json:"value"`
}

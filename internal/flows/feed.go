package flows

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Feed is a Kafka topic of goflow2's JSON records, fitted window by window into a fabric's traffic profile.
type Feed struct {
	Topic  string `json:"topic"`
	Fabric string `json:"fabric"`
	// Window is how often a profile is fitted. It defaults to 5 minutes.
	Window input.Duration `json:"window,omitempty"`
	// MinFlows is how many five-tuples a profile must rest on, so that noise does not pass for drift.
	// A window with fewer runs on into the next. It defaults to 10,000.
	MinFlows int `json:"min_flows,omitempty"`
	Options
}

// Filled replaces zero fields with their defaults.
func (f Feed) Filled() Feed {
	f.Window, f.MinFlows = cmp.Or(f.Window, 300), cmp.Or(f.MinFlows, 10_000)
	return f
}

// Feeds is the section "flows" of the config file.
type Feeds []Feed

// Check refuses feeds that could not run.
func (feeds Feeds) Check() error {
	for i, feed := range feeds {
		_, err := NewFitter(feed.Options, nil)
		switch feed = feed.Filled(); {
		case feed.Topic == "" || feed.Fabric == "":
			err = errors.New("a feed needs a topic and a fabric")
		case !(feed.Window >= 1 && feed.Window <= 86400) || feed.MinFlows < 1:
			err = errors.New("window must be from 1s to 24h, and min_flows at least 1")
		case slices.ContainsFunc(feeds[:i], func(other Feed) bool { return other.Fabric == feed.Fabric }):
			err = fmt.Errorf("fabric %q has a feed already", feed.Fabric)
		}
		if err != nil {
			return document.At(err, i)
		}
	}
	return nil
}

package flows

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// Feeds is the section "flows" of the config file.
type Feeds []pipeline.Feed

// Filled replaces a feed's zero fields with their defaults.
func Filled(f pipeline.Feed) pipeline.Feed {
	f.Window, f.MinFlows = cmp.Or(f.Window, 300), cmp.Or(f.MinFlows, 10_000)
	return f
}

// NewFeedFitter is NewFitter with a feed's options.
func NewFeedFitter(f pipeline.Feed, topo *fabric.Topology) (*Fitter, error) {
	return NewFitter(Options{Racks: f.Racks, Sampling: f.Sampling, Exporters: f.Exporters, Join: f.Join}, topo)
}

// Check refuses feeds that could not run.
func (feeds Feeds) Check() error {
	for i, feed := range feeds {
		_, err := NewFeedFitter(feed, nil)
		switch feed = Filled(feed); {
		case feed.Topic == "" || feed.Fabric == "":
			err = errors.New("a feed needs a topic and a fabric")
		case !(feed.Window >= 1 && feed.Window <= 86400) || feed.MinFlows < 1:
			err = errors.New("window must be from 1s to 24h, and min_flows at least 1")
		case slices.ContainsFunc(feeds[:i], func(other pipeline.Feed) bool { return other.Fabric == feed.Fabric }):
			err = fmt.Errorf("fabric %q has a feed already", feed.Fabric)
		}
		if err != nil {
			return document.At(err, i)
		}
	}
	return nil
}

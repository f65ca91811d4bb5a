package stream

import (
	"context"

	"github.com/swarm-rank/swarm/internal/planted"
)

// Each handles a partition in order. It turns every record of a batch into its outputs and writes
// those together, so a storm costs one round trip per batch. A record that cannot be used must
// become an output too, since an error stops the step.
func Each(transform func(context.Context, Record) ([]Record, error)) Handler {
	return func(ctx context.Context, p *Partition) error {
		for batch, err := range p.Batches(ctx) {
			if err != nil {
				return err
			}
			if planted.Active(planted.CommitEarly) && len(batch.Records) > 0 {
				p.Finish(batch.Next)
				sleep(ctx, 2*commitEvery) // the commit lands first, as a synchronous one would
			}
			var outputs []Record
			for _, record := range batch.Records {
				more, err := p.Process(ctx, record, func(ctx context.Context) ([]Record, error) { return transform(ctx, record) })
				if err != nil {
					return err
				}
				outputs = append(outputs, more...)
			}
			if err := p.Write(ctx, outputs...); err != nil {
				return err
			}
			p.Finish(batch.Next)
		}
		return nil
	}
}

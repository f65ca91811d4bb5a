package replay

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/schemas"
)

// Read adds the rows of a file: JSON Lines, CSV or an Avro container, gzipped or not. The files that its rows name are
// looked for beside name. Damage part of the way through is a bad row, and the rows before it count.
func (l *Log) Read(ctx context.Context, name string, file io.Reader) error {
	l.sources = append(l.sources, name)
	unzipped, err := records.Gunzip(file)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	raw := bufio.NewReader(unzipped)
	if head, _ := raw.Peek(4); schemas.IsContainer(head) {
		return l.readContainer(ctx, name, raw)
	}
	text := bufio.NewReaderSize(plaintext.NewReader(name, raw), 64<<10)
	head, err := text.Peek(text.Size())
	switch {
	case len(bytes.TrimSpace(head)) == 0 && errors.Is(err, io.EOF):
		return nil
	case records.LooksLikeJSON(text) || bytes.Contains(head, []byte("\n{\"")): // The first line may be the damaged one.
		return l.readJSON(ctx, name, text)
	}
	return l.readTable(ctx, name, text)
}

func (l *Log) readJSON(ctx context.Context, name string, text io.Reader) error {
	values := records.NewJSON(name, text)
	for values.Next() {
		record := ingest.Record{Origin: schemas.Origin{Topic: name, Offset: int64(values.Line())}, Value: values.Bytes()}
		if err := cmp.Or(ctx.Err(), l.addJSON(ctx, record, name)); err != nil {
			return err
		}
	}
	if err := values.Err(); err != nil {
		l.refuseRest(schemas.Origin{Topic: name, Offset: int64(values.Line())}, err)
	}
	return nil
}

// refuseRest takes an error that names its place already.
func (l *Log) refuseRest(origin schemas.Origin, err error) {
	l.refuse(origin, cmp.Or(errors.Unwrap(err), err).Error()+"; nothing after this can be read")
}

func (l *Log) readContainer(ctx context.Context, name string, file io.Reader) error {
	container, err := schemas.OpenContainer(file)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	origin := schemas.Origin{Topic: name, Offset: 1}
	for ; container.Scan(); origin.Offset++ {
		message := blank(container.RecordName())
		if bad := container.Decode(message); bad != nil {
			l.refuse(origin, bad.Error())
		} else if err := cmp.Or(ctx.Err(), l.addDecoded(ingest.Record{Origin: origin}, message)); err != nil {
			return err
		}
	}
	if err := container.Err(); err != nil {
		l.refuseRest(origin, fmt.Errorf("%s: %w", name, err))
	}
	return nil
}

// blank returns a message by its Avro name. Other producers name their incidents as they like.
func blank(name string) schemas.Message {
	switch name {
	case "Event":
		return &schemas.Event{}
	case "Feedback":
		return &schemas.Feedback{}
	case "Traffic":
		return &schemas.Traffic{}
	case "Action":
		return &schemas.Action{}
	}
	return &schemas.Incident{}
}

func (l *Log) addDecoded(record ingest.Record, message schemas.Message) error {
	switch m := message.(type) {
	case *schemas.Event:
		return l.addEvent(record.Origin, *m)
	case *schemas.Action:
		if m.Mode != schemas.Execute {
			l.ignored++
			return nil
		}
		message = &schemas.Feedback{Fabric: m.Fabric, Time: m.Time, Status: schemas.Observed, InForce: m.Desired}
	}
	return l.addNormalised(l.scene.Normaliser.Wrap(message, record, undated))
}

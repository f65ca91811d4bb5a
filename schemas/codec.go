package schemas

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas/internal/avro"
)

// Message is a pointer to an Incident, Feedback, Traffic, Event, Job, Ranking, Action or Rejected.
type Message interface{ message() }

func (*Incident) message() {}
func (*Feedback) message() {}
func (*Traffic) message()  {}
func (*Event) message()    {}
func (*Job) message()      {}
func (*Ranking) message()  {}
func (*Action) message()   {}
func (*Rejected) message() {}

func allMessages() []Message {
	return []Message{&Incident{}, &Feedback{}, &Traffic{}, &Event{}, &Job{}, &Ranking{}, &Action{}, &Rejected{}}
}

const (
	singleObjectMagic = "\xc3\x01"
	singleObjectBytes = 10 // the magic and a fingerprint
)

// Options says where a Codec finds other producers' schemas.
type Options struct {
	// Folder holds the .avsc files of single-object records that were written with other schemas than ours.
	Folder string
	// Registry, if set, is the URL of a Confluent schema registry. It supplies the schemas of Confluent-framed records,
	// and Codec.Encode frames records that way.
	Registry string
	// Login, if it has a user, is sent to the registry as basic authentication. It beats one in the URL.
	Login pipeline.Login
}

// Codec reads and writes messages. A nil Codec knows the schemas of this and every earlier release, and no registry.
// It is safe for concurrent use.
type Codec struct {
	folder   fingerprints
	registry *registry
}

// NewCodec reads the folder's schemas. It does not contact the registry.
func NewCodec(options Options) (*Codec, error) {
	c := &Codec{folder: fingerprints{}}
	if options.Folder != "" {
		if err := c.folder.addFolder(os.DirFS(options.Folder)); err != nil {
			return nil, fmt.Errorf("schema folder %s: %w", options.Folder, err)
		}
	}
	if options.Registry != "" {
		var err error
		if c.registry, err = newRegistry(options.Registry, options.Login); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// Encode returns m as single-object Avro. Equal messages may give different bytes, since maps have no order.
func Encode(m Message) ([]byte, error) {
	w := writers()[reflect.TypeOf(m)]
	return w.Append(slices.Clip(w.header), m)
}

// Decode is Codec.Decode without a schema folder or a registry.
func Decode(data []byte, m Message) error { return (*Codec)(nil).Decode(context.Background(), data, m) }

// Encode returns m as Avro: Confluent-framed under the subject topic-value if there is a registry, else single-object.
func (c *Codec) Encode(ctx context.Context, topic string, m Message) ([]byte, error) {
	if c == nil || c.registry == nil {
		return Encode(m)
	}
	schema := writers()[reflect.TypeOf(m)].Schema
	header, err := c.registry.header(ctx, topic+"-value", schema)
	if err != nil {
		return nil, err
	}
	return schema.Append(header, m)
}

// IsAvro reports whether data starts as a single-object or Confluent-framed record does. Anything else is taken for JSON.
func IsAvro(data []byte) bool {
	// JSON in big-endian UTF-16 starts with a zero byte too, but no schema id is large enough to go on as it does.
	return bytes.HasPrefix(data, []byte(singleObjectMagic)) || len(data) > 1 && data[0] == 0 && data[1] != '{' && data[1] != '['
}

// Decode reads JSON or Avro into m, which should be zero. Avro is read with its writer's schema, and in either form
// unknown fields are skipped. Only an error that wraps ErrUnavailable is worth retrying.
func (c *Codec) Decode(ctx context.Context, data []byte, m Message) error {
	if !IsAvro(data) {
		return decodeJSON(data, m)
	}
	schema, body, err := c.unframe(ctx, data)
	if err != nil {
		return err
	}
	return decodeAvro(schema, body, m)
}

func (c *Codec) unframe(ctx context.Context, data []byte) (*avro.Schema, []byte, error) {
	if c == nil {
		c = &Codec{}
	}
	if data[0] == 0 {
		return c.registry.unframe(ctx, data)
	}
	if len(data) < singleObjectBytes {
		return nil, nil, errors.New("the Avro record ends inside its fingerprint")
	}
	fingerprint := binary.LittleEndian.Uint64(data[len(singleObjectMagic):])
	for _, known := range []fingerprints{c.folder, builtIn()} {
		if schema := known[fingerprint]; schema != nil {
			return schema, data[singleObjectBytes:], nil
		}
	}
	return nil, nil, fmt.Errorf("unknown Avro schema fingerprint %016x (bytes %x): put the writer's .avsc file in the schema folder",
		fingerprint, data[len(singleObjectMagic):singleObjectBytes])
}

func decodeAvro(schema *avro.Schema, body []byte, m Message) error {
	want := writers()[reflect.TypeOf(m)].Name()
	if got := schema.Name(); got != want {
		for _, w := range writers() {
			if w.Name() == got {
				return fmt.Errorf("the record is an Avro %s, not the expected %s", got, want)
			}
		}
	}
	if err := schema.Decode(body, m); err != nil {
		return fmt.Errorf("unreadable Avro %s: %w", want, err)
	}
	return nil
}

func decodeJSON(data []byte, m Message) error {
	text, err := plaintext.From(data)
	if text = bytes.TrimSpace(text); err != nil || !bytes.HasPrefix(text, []byte("{")) {
		return errors.New("the record is neither a JSON object nor single-object or Confluent-framed Avro")
	}
	err = json.Unmarshal(text, m)
	var syntax *json.SyntaxError
	if errors.As(err, &syntax) {
		return fmt.Errorf("invalid JSON at byte %d: %w", syntax.Offset, err)
	}
	if err != nil { // The slower reader takes more spellings, such as a number for an id, and names the field at fault.
		reflect.ValueOf(m).Elem().SetZero()
		_, err = document.DecodeKnown("JSON", text, m)
	}
	return err
}

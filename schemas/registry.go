package schemas

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas/internal/avro"
)

// ErrUnavailable marks a failure of the schema registry, which says nothing about the record: try again.
var ErrUnavailable = errors.New("schema registry unavailable")

const cachedSchemas = 256

// registry remembers what a Confluent schema registry answered. An id's schema never changes.
type registry struct {
	client  *sr.Client
	schemas *lru.Cache[int, *avro.Schema]
	ids     sync.Map // subject to id
}

type subject struct {
	name   string
	schema *avro.Schema
}

func newRegistry(location string, login pipeline.Login) (*registry, error) {
	address, err := url.Parse(location)
	if err != nil || address.Host == "" {
		return nil, errors.New("the schema registry's address is not a URL such as https://registry:8081")
	}
	if password, ok := address.User.Password(); ok && login.User == "" {
		login = pipeline.Login{User: address.User.Username(), Password: pipeline.Secret(password)}
	}
	address.User = nil // errors quote the URL
	options := []sr.ClientOpt{sr.URLs(address.String())}
	if login.User != "" {
		options = append(options, sr.BasicAuth(login.User, string(login.Password)))
	}
	client, err := sr.NewClient(options...)
	if err != nil {
		return nil, fmt.Errorf("schema registry: %w", err)
	}
	schemas, _ := lru.New[int, *avro.Schema](cachedSchemas) // fails only for a size below 1
	return &registry{client: client, schemas: schemas}, nil
}

// header registers the schema on first use and returns the frame that names it.
func (r *registry) header(ctx context.Context, name string, schema *avro.Schema) ([]byte, error) {
	id, known := r.ids.Load(subject{name, schema})
	if !known {
		var err error
		if id, err = r.client.RegisterSchema(ctx, name, sr.Schema{Schema: schema.Text()}, -1, -1); err != nil {
			return nil, fmt.Errorf("%w: register %s: %w", ErrUnavailable, name, err)
		}
		r.ids.Store(subject{name, schema}, id)
	}
	return new(sr.ConfluentHeader).AppendEncode(nil, id.(int), nil)
}

// unframe returns a framed record's schema and body. r may be nil.
func (r *registry) unframe(ctx context.Context, data []byte) (*avro.Schema, []byte, error) {
	id, body, err := new(sr.ConfluentHeader).DecodeID(data)
	if err != nil {
		return nil, nil, errors.New("the record starts with a zero byte but is too short for a Confluent frame")
	}
	if r == nil {
		return nil, nil, fmt.Errorf("the record is Confluent-framed with schema id %d, but no schema registry is set", id)
	}
	schema, known := r.schemas.Get(id)
	if !known {
		if schema, err = r.fetch(ctx, id); err != nil {
			return nil, nil, fmt.Errorf("schema id %d: %w", id, err)
		}
		r.schemas.Add(id, schema)
	}
	return schema, body, nil
}

func (r *registry) fetch(ctx context.Context, id int) (*avro.Schema, error) {
	found, err := r.client.SchemaByID(ctx, id)
	var refusal *sr.ResponseError
	switch {
	case errors.As(err, &refusal) && refusal.StatusCode == http.StatusNotFound:
		return nil, errors.New("the schema registry does not have it")
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	case found.Type != sr.TypeAvro:
		return nil, fmt.Errorf("it is %s, not Avro", found.Type)
	}
	schema, err := avro.Parse(found.Schema)
	if err != nil {
		return nil, err
	}
	return cmp.Or(builtIn()[schema.Fingerprints()[0]], schema), nil // our own are read faster
}

// Package schemas holds every message of the pipeline, as a Go type and as an .avsc file, and reads and writes them as
// JSON or Avro. docs/messages.md describes them for producers and consumers.
package schemas

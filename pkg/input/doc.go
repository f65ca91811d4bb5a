// Package input reads files as people save them: in any common text encoding, as
// YAML or JSON, with quantities that carry their units. Its errors name the file, the
// line and the cause, and where a value could mean two things it refuses to guess.
package input

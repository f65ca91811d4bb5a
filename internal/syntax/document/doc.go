// Package document reads and writes YAML and JSON files. Its errors name the file, the line and the cause.
package document

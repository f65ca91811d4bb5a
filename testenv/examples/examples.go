// Package examples holds small, complete inputs. swarm demo plays on them, and the manual's commands name them.
package examples

import "embed"

// Files has the folder paper: the fabric of the SWARM paper's opening story, its traffic and its failures.
//
//go:embed paper
var Files embed.FS

//go:build !linux

package emulator

import (
	"context"
	"errors"
)

// Run carries out the plan with the kernel's TCP, which only Linux allows.
func Run(context.Context, Plan) (*Result, error) {
	return nil, errors.New("emulation needs Linux, for its network namespaces and TUN devices")
}

//go:build !linux

package services

import "syscall"

func childAttributes() *syscall.SysProcAttr { return nil }

//go:build !linux

package testbed

import "os/exec"

// dieWithParent does nothing: only Linux can arrange it.
func dieWithParent(*exec.Cmd) {}

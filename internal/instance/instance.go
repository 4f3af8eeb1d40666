// Package instance loads one build of one algorithm into the kernel, registers
// and tunes it, and finds the instances that are there already.
package instance

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"github.com/synctcp/synctcp/bpf"
)

const (
	opsType = "tcp_congestion_ops"
	onlyKey = uint32(0)

	// ScopeVariable names the environment variable that selects a separate
	// installation, with its own kernel names, pins and records.
	ScopeVariable = "SYNCTCP_SCOPE"
)

// ErrNotLoaded is wrapped by errors about an algorithm that is not in the kernel.
var ErrNotLoaded = errors.New("not loaded")

// NotLoaded returns that error for an algorithm, with the remedy.
func NotLoaded(algorithm string) error {
	command := "synctcpctl load"
	if algorithm != bpf.Main {
		command += " " + algorithm
	}
	return fmt.Errorf("%s is %w; run %q", algorithm, ErrNotLoaded, command)
}

// CheckPrivilege fails unless the caller may look through the kernel's BPF objects.
func CheckPrivilege() error {
	if _, err := ebpf.MapGetNextID(0); errors.Is(err, os.ErrPermission) {
		return ErrPrivilege
	}
	return nil
}

// Instance is an algorithm in the kernel.
type Instance struct {
	Manifest
	// Registered says that the name selects this instance. Once it does not,
	// the instance is retired, and lives on until its last user goes.
	Registered bool
	// Users counts the sockets that use the instance and the namespaces whose
	// default it is, as of when it was found.
	Users int

	ops, settings *ebpf.Map
	link          link.Link        // nil unless registered by a link
	programs      *ebpf.Collection // nil unless loaded by this process
	opsValue      []byte           // what is still to be written to ops
}

// Close releases this process's hold on the instance. If only an unpinned
// link registers it, that ends the registration.
func (i *Instance) Close() {
	if i.link != nil {
		i.link.Close()
	}
	if i.programs != nil {
		i.programs.Close()
	}
	i.ops.Close()
	i.settings.Close()
}

var validScope = regexp.MustCompile(`^[a-z0-9]{0,7}$`)

// Scope returns the scope that the environment selects.
func Scope() (string, error) {
	scope := os.Getenv(ScopeVariable)
	if !validScope.MatchString(scope) {
		return "", fmt.Errorf("%s=%q: use up to 7 small letters and digits, or unset it", ScopeVariable, scope)
	}
	return scope, nil
}

// KernelName returns an algorithm's name within a scope. It fits the kernel's 15 characters.
func KernelName(scope, algorithm string) string {
	if scope == "" {
		return algorithm
	}
	return scope + "_" + strings.TrimPrefix(algorithm, bpf.Main+"_")
}

// retryOn repeats fn for a few seconds while it fails with an error that the
// kernel's deferred work should soon clear.
func retryOn(passing error, fn func() error) error {
	deadline := time.Now().Add(3 * time.Second)
	for {
		err := fn()
		if !errors.Is(err, passing) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(5 * time.Millisecond)
	}
}

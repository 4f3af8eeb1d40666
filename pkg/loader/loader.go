// Package loader puts Sync-TCP and its sibling algorithms in the running
// kernel, tunes them, and takes them out again.
package loader

import "github.com/synctcp/synctcp/internal/instance"

// Errors to test for with [errors.Is].
var (
	// ErrNotLoaded means that the algorithm is not in the kernel.
	ErrNotLoaded = instance.ErrNotLoaded
	// ErrUnsupported means that the kernel lacks a feature, which the message names.
	ErrUnsupported = instance.ErrUnsupported
	// ErrPrivilege means that the caller is not root.
	ErrPrivilege = instance.ErrPrivilege
)

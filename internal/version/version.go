// Package version names this build.
package version

import (
	"runtime/debug"
	"strings"
)

// release is set by the linker in a packaged build:
//
//	-X github.com/synctcp/synctcp/internal/version.release=1.2.3
var release string

const modulePath = "github.com/synctcp/synctcp"

// String returns the release, or else the version that Go recorded for this
// module, or else "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if v, ok := strings.CutPrefix(module.Version, "v"); ok && module.Path == modulePath {
				return v
			}
		}
	}
	return "devel"
}

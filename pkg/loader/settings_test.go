package loader_test

import (
	"testing"

	"github.com/synctcp/synctcp/pkg/loader"
)

// A directory of results names an algorithm's settings in each of thousands of files.
func TestCheckSettingsParsesTheObjectOnce(t *testing.T) {
	allocations := testing.AllocsPerRun(5, func() {
		if err := loader.CheckSettings("synctcp", "level=off"); err != nil {
			t.Fatal(err)
		}
	})
	if allocations > 500 {
		t.Errorf("a check makes %.0f allocations, want at most 500", allocations)
	}
}

package batch

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"sync"
)

var modelName = regexp.MustCompile(`(?m)^model name\s*:\s*(.+)$`)

// processor describes this machine's. Where Linux gives no model, the architecture stands for it.
var processor = sync.OnceValue(func() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	model := ""
	if match := modelName.FindSubmatch(info); match != nil {
		model = string(match[1])
	}
	return fmt.Sprintf("%d × %s", runtime.NumCPU(), cmp.Or(model, runtime.GOARCH))
})

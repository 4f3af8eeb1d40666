package rules

import (
	"errors"
	"fmt"
	"slices"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/congestion"
	"github.com/synctcp/synctcp/internal/params"
)

// CheckAlgorithm refuses a name that is neither ours nor the kernel's. It needs
// root, for whom the kernel loads the module of that name.
func CheckAlgorithm(name string) error {
	if slices.Contains(bpf.Names(), name) {
		return nil
	}
	if name == "cdg" {
		return errors.New("the kernel lets no BPF program select cdg; make it the default instead")
	}
	err := congestion.Try(name)
	if !errors.Is(err, congestion.ErrUnknown) {
		return err
	}
	known, _ := congestion.Registered()
	known = append(known, bpf.Names()...)
	slices.Sort(known)
	return fmt.Errorf("%s: %w", params.Quote(name), params.Unknown("algorithm", name, slices.Compact(known)))
}

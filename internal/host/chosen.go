package host

import (
	"slices"

	"github.com/synctcp/synctcp/bpf"
	"github.com/synctcp/synctcp/internal/namespaces"
)

// DefaultAlgorithm returns the algorithm that is the default of the caller's
// namespace, or "" if it is not one of ours, and whether SetDefault chose it.
func (h *Host) DefaultAlgorithm() (algorithm string, chosen bool, err error) {
	ns, err := namespaces.Current()
	if err != nil {
		return "", false, err
	}
	name, err := ns.Default()
	n := slices.IndexFunc(bpf.Names(), func(algorithm string) bool { return h.KernelName(algorithm) == name })
	if err != nil || n < 0 {
		return "", false, err
	}
	former := formerDefaults{}
	err = Recall(h, defaultsRecord, &former)
	return bpf.Names()[n], former[ns.Inode].Replaced, err
}

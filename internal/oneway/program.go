// Package oneway attaches bpf/one_way.bpf.c, the program behind the one-way
// delay option, to cgroups.
package oneway

import (
	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"github.com/synctcp/synctcp/internal/cgroup"
	"github.com/synctcp/synctcp/internal/instance"
)

// The names in bpf/.
const (
	objectName  = "one_way"
	programName = "synctcp_one_way"
	storageName = "one_way_1"
)

// loadProgram returns a program that leaves its stamps where i looks for them.
func loadProgram(i *instance.Instance) (*ebpf.Program, error) {
	kernel, err := instance.Running()
	if err != nil {
		return nil, err
	}
	spec, err := instance.EmbeddedSpec(objectName)
	if err != nil {
		return nil, err
	}
	storage, err := i.Map(storageName)
	if err != nil {
		return nil, err
	}
	defer storage.Close()

	collection, err := kernel.Load(spec, map[string]*ebpf.Map{storageName: storage})
	if err != nil {
		return nil, err
	}
	defer collection.Close()
	return collection.DetachProgram(programName), nil
}

func attach(i *instance.Instance, group *cgroup.Group) (link.Link, error) {
	program, err := loadProgram(i)
	if err != nil {
		return nil, err
	}
	defer program.Close()
	attached, err := link.AttachRawLink(link.RawLinkOptions{
		Target: int(group.Fd()), Program: program, Attach: ebpf.AttachCGroupSockOps,
	})
	if err != nil {
		return nil, err
	}
	return attached, nil
}

// AttachPrivate feeds one instance until the link is closed or the process ends.
func AttachPrivate(i *instance.Instance, path string) (link.Link, error) {
	group, err := cgroup.Open(path)
	if err != nil {
		return nil, err
	}
	defer group.Close()
	return attach(i, group)
}

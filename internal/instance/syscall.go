package instance

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"
)

// This file holds the bpf(2) commands that cilium/ebpf does not offer for
// struct_ops. Each structure is the start of its part of union bpf_attr.

func sysBPF[Attr any](command int, attr *Attr) (int, error) {
	result, _, errno := unix.Syscall(unix.SYS_BPF, uintptr(command), uintptr(unsafe.Pointer(attr)), unsafe.Sizeof(*attr))
	if errno != 0 {
		return 0, errno
	}
	return int(result), nil
}

// createOpsMap makes an empty struct_ops map. The library would fill it at
// once, which on a kernel without links is what registers the algorithm.
func createOpsMap(name string, k *Kernel) (*ebpf.Map, error) {
	// The kernel wants a BTF object here, but reads nothing from it.
	types, err := btf.NewBuilder([]btf.Type{&btf.Int{Name: "int", Size: 4}}, nil)
	if err != nil {
		return nil, err
	}
	handle, err := btf.NewHandle(types)
	if err != nil {
		return nil, err
	}
	defer handle.Close()

	attr := struct {
		mapType, keySize, valueSize, maxEntries, flags uint32
		_, _                                           uint32
		name                                           [unix.BPF_OBJ_NAME_LEN]byte
		_, btfFD, _, _                                 uint32
		vmlinuxValueType                               btf.TypeID
	}{
		mapType:          unix.BPF_MAP_TYPE_STRUCT_OPS,
		keySize:          4,
		valueSize:        k.valueSize,
		maxEntries:       1,
		btfFD:            uint32(handle.FD()),
		vmlinuxValueType: k.valueType,
	}
	copy(attr.name[:], name)
	if k.Links {
		attr.flags = unix.BPF_F_LINK
	}
	fd, err := sysBPF(unix.BPF_MAP_CREATE, &attr)
	if err != nil {
		return nil, err
	}
	return ebpf.NewMapFromFD(fd)
}

// updateLink makes a struct_ops link register another map, in one step.
func updateLink(l link.Link, ops *ebpf.Map) error {
	raw, ok := l.(interface{ FD() int })
	if !ok {
		return fmt.Errorf("a %T has no file descriptor", l)
	}
	_, err := sysBPF(unix.BPF_LINK_UPDATE, &struct{ linkFD, newMapFD uint32 }{uint32(raw.FD()), uint32(ops.FD())})
	return err
}

// opsLinks returns the ID of the link that registers each struct_ops map.
func opsLinks() (map[ebpf.MapID]link.ID, error) {
	links := map[ebpf.MapID]link.ID{}
	for cursor := (struct{ id, next link.ID }{}); ; cursor.id = cursor.next {
		// A kernel that knows no links at all may still run the module.
		if _, err := sysBPF(unix.BPF_LINK_GET_NEXT_ID, &cursor); errors.Is(err, unix.ENOENT) || errors.Is(err, unix.EINVAL) {
			return links, nil
		} else if err != nil {
			return nil, fmt.Errorf("list BPF links: %w", err)
		}
		switch ops, err := opsOfLink(cursor.next); {
		case errors.Is(err, unix.ENOENT), errors.Is(err, unix.EAGAIN): // just ended, or not yet complete
		case err != nil:
			return nil, fmt.Errorf("read BPF link %d: %w", cursor.next, err)
		case ops != 0:
			links[ops] = cursor.next
		}
	}
}

// opsOfLink returns the map that a link registers, or zero if there is none.
func opsOfLink(id link.ID) (ebpf.MapID, error) {
	info, err := infoByID[struct {
		linkType, _, _, _ uint32
		ops               ebpf.MapID
	}](unix.BPF_LINK_GET_FD_BY_ID, uint32(id))
	if err != nil || info.linkType != unix.BPF_LINK_TYPE_STRUCT_OPS {
		return 0, err
	}
	return info.ops, nil
}

// opsMapName returns the name of a struct_ops map, or "" for any other map,
// even one that the library could not open or that we may not.
func opsMapName(id ebpf.MapID) (string, error) {
	info, err := infoByID[struct {
		mapType, _, _, _, _, _ uint32
		name                   [unix.BPF_OBJ_NAME_LEN]byte
	}](unix.BPF_MAP_GET_FD_BY_ID, uint32(id))
	if errors.Is(err, os.ErrPermission) {
		return "", nil
	}
	if err != nil || info.mapType != unix.BPF_MAP_TYPE_STRUCT_OPS {
		return "", err
	}
	return unix.ByteSliceToString(info.name[:]), nil
}

// infoByID reads the start of an object's bpf_link_info or bpf_map_info.
func infoByID[Info any](open int, id uint32) (*Info, error) {
	fd, err := sysBPF(open, &id)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)

	info := new(Info)
	_, err = sysBPF(unix.BPF_OBJ_GET_INFO_BY_FD, &struct {
		fd, size uint32
		info     *Info
	}{uint32(fd), uint32(unsafe.Sizeof(*info)), info})
	return info, err
}

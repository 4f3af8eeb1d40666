package watch

import (
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/namespaces"
	"github.com/synctcp/synctcp/internal/printable"
	"github.com/synctcp/synctcp/internal/proc"
	"github.com/synctcp/synctcp/pkg/stats"
)

const (
	// maxSearches allows for a socket that its server is slow to accept.
	maxSearches = 3
	// restFactor keeps the searches of /proc to a fiftieth of the time.
	restFactor = 50
)

// Process holds a socket. The zero Process means that none was found.
type Process struct {
	PID int
	// Name is safe to print.
	Name string
}

// processFinder finds the holders of sockets. The kernel does not know them
// when it starts a flow, which is often in an interrupt.
type processFinder struct {
	restUntil time.Time
}

func (f *processFinder) find(rows []*Row) {
	start := time.Now()
	if start.Before(f.restUntil) {
		return
	}
	byInode, byEndpoints := map[uint64]*Row{}, map[stats.Endpoints]*Row{}
	for _, row := range rows {
		switch {
		case row.Process.PID != 0 || row.searches >= maxSearches:
			continue
		case row.Inode != 0:
			byInode[row.Inode] = row
		default:
			byEndpoints[row.Endpoints] = row
		}
		row.searches++
	}
	if len(byEndpoints) > 0 {
		findInodes(byEndpoints, byInode)
	}
	if len(byInode) > 0 {
		findHolders(byInode)
	}
	f.restUntil = time.Now().Add(restFactor * time.Since(start))
}

// findInodes asks sock_diag about the flows that have sent nothing since they
// were accepted, and adds them to byInode. What it cannot learn stays unknown.
func findInodes(rows map[stats.Endpoints]*Row, byInode map[uint64]*Row) {
	wanted := map[uint64]bool{}
	for endpoints := range rows {
		wanted[endpoints.Netns] = true
	}
	all, _ := namespaces.All()
	for _, ns := range slices.DeleteFunc(all, func(ns namespaces.Net) bool { return !wanted[ns.Inode] }) {
		_ = ns.Do(func() error {
			for _, family := range []uint8{unix.AF_INET, unix.AF_INET6} {
				sockets, _ := netlink.SocketDiagTCP(family)
				for _, s := range sockets {
					src, dst := addrPort(s.ID.Source, s.ID.SourcePort), addrPort(s.ID.Destination, s.ID.DestinationPort)
					if row := rows[stats.Endpoints{Netns: ns.Inode, Src: src, Dst: dst}]; row != nil && s.INode != 0 {
						byInode[uint64(s.INode)] = row
					}
				}
			}
			return nil
		})
	}
}

func addrPort(ip net.IP, port uint16) netip.AddrPort {
	addr, _ := netip.AddrFromSlice(ip)
	return netip.AddrPortFrom(addr.Unmap(), port)
}

func findHolders(rows map[uint64]*Row) {
	var holder Process
	for file := range proc.OpenFiles() {
		inode, _ := proc.Inode(file.Target, "socket")
		row := rows[inode]
		if row == nil {
			continue
		}
		if holder.PID != file.PID {
			process, _ := proc.Stat(file.PID)
			holder = Process{PID: file.PID, Name: printable.String(process.Name)}
		}
		row.Process = holder
		if delete(rows, inode); len(rows) == 0 {
			return
		}
	}
}

// Package proc reads processes and their open files from /proc. Processes come
// and go during a scan, so the scans pass over whatever they cannot read.
package proc

import (
	"bytes"
	"fmt"
	"iter"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Path returns the path of an entry in a process's directory.
func Path(pid int, entry string) string { return "/proc/" + strconv.Itoa(pid) + "/" + entry }

// Processes yields the ID of every visible process.
func Processes() iter.Seq[int] {
	return func(yield func(int) bool) {
		dir, err := os.Open("/proc")
		if err != nil {
			return
		}
		defer dir.Close()
		names, _ := dir.Readdirnames(0)
		for _, name := range names {
			if pid, err := strconv.Atoi(name); err == nil && !yield(pid) {
				return
			}
		}
	}
}

// OpenFile is one file descriptor of one process.
type OpenFile struct {
	PID int
	FD  string
	// Target is the start of what the descriptor refers to, such as "socket:[4711]".
	Target string
}

// OpenFiles yields the descriptors of every visible process.
func OpenFiles() iter.Seq[OpenFile] {
	return func(yield func(OpenFile) bool) {
		for pid := range Processes() {
			if !openFilesOf(pid, yield) {
				return
			}
		}
	}
}

func openFilesOf(pid int, yield func(OpenFile) bool) bool {
	dir, err := os.Open(Path(pid, "fd"))
	if err != nil {
		return true
	}
	defer dir.Close()

	var target [32]byte
	dirFD := int(dir.Fd())
	fds, _ := dir.Readdirnames(0)
	for _, fd := range fds {
		n, err := unix.Readlinkat(dirFD, fd, target[:])
		if err == nil && !yield(OpenFile{PID: pid, FD: fd, Target: string(target[:n])}) {
			return false
		}
	}
	return true
}

// Inode returns the number in a link target of the form "kind:[number]".
func Inode(target, kind string) (uint64, bool) {
	rest, ok := strings.CutPrefix(target, kind+":[")
	if !ok {
		return 0, false
	}
	inode, err := strconv.ParseUint(strings.TrimSuffix(rest, "]"), 10, 64)
	return inode, err == nil
}

// Process is the part of /proc/PID/stat that this project needs.
type Process struct {
	// Name is chosen by the process and may hold any bytes.
	Name      string
	Zombie    bool
	ParentPID int
	// StartTime tells apart two processes that had the same ID.
	StartTime string
}

// Stat describes a process.
func Stat(pid int) (Process, error) {
	const stateField, parentField, startField = 0, 1, 19 // counted after the name

	path := Path(pid, "stat")
	text, err := os.ReadFile(path)
	if err != nil {
		return Process{}, err
	}
	open, end := bytes.IndexByte(text, '('), bytes.LastIndexByte(text, ')')
	fields := strings.Fields(string(text[end+1:]))
	if open < 0 || end < open || len(fields) <= startField {
		return Process{}, fmt.Errorf("%s: unexpected contents %q", path, text)
	}
	parent, err := strconv.Atoi(fields[parentField])
	if err != nil {
		return Process{}, fmt.Errorf("%s: %w", path, err)
	}
	return Process{
		Name:      string(text[open+1 : end]),
		Zombie:    fields[stateField] == "Z",
		ParentPID: parent,
		StartTime: fields[startField],
	}, nil
}

package vm

import (
	"bufio"
	"context"
	"debug/elf"
	_ "embed"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

//go:embed init.sh
var initScript []byte

// maxArchiveSize leaves most of the guest's memory to the command.
const maxArchiveSize = 512 << 20

// archive writes the "newc" cpio format that the kernel unpacks at boot.
type archive struct {
	w     *bufio.Writer
	size  int
	added map[string]bool
}

// buildInitramfs returns the guest's root file system, in an anonymous file.
func buildInitramfs(ctx context.Context, c Config) (*os.File, error) {
	fd, err := unix.MemfdCreate("initramfs", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "initramfs")
	a := &archive{w: bufio.NewWriter(file), added: map[string]bool{"/": true}}
	if err := a.fill(ctx, c); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

func (a *archive) fill(ctx context.Context, c Config) error {
	command, programs := slices.Clone(c.Command), slices.Clone(c.Programs)
	if command[0] != "sh" {
		programs = slices.Insert(programs, 0, command[0])
		command[0] = programPath(command[0])
	}
	script := "set -- " + quote(command) + "\n"
	if len(c.Env) > 0 {
		script += "export " + quote(c.Env) + "\n"
	}
	a.add("/init", unix.S_IFREG|0o755, initScript)
	a.add("/command.sh", unix.S_IFREG|0o644, []byte(script))

	if err := a.addProgram(ctx, "/bin/busybox", "busybox"); err != nil {
		return err
	}
	for _, name := range programs {
		if err := a.addProgram(ctx, programPath(name), name); err != nil {
			return err
		}
	}
	for _, guest := range slices.Sorted(maps.Keys(c.Files)) {
		if !path.IsAbs(guest) {
			return fmt.Errorf("%q: a path in the guest must be absolute", guest)
		}
		if err := a.addTree(path.Clean(guest), c.Files[guest]); err != nil {
			return err
		}
	}
	if err := a.addModules(ctx, c.Kernel, c.Modules); err != nil {
		return err
	}
	a.record("TRAILER!!!", 0, nil)
	return a.w.Flush()
}

func programPath(name string) string {
	return "/usr/local/bin/" + filepath.Base(name)
}

// quote makes each word one literal word of the shell.
func quote(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}

// add writes an entry after its directories. The first entry of a name wins.
func (a *archive) add(name string, mode uint32, data []byte) {
	if a.added[name] {
		return
	}
	a.add(path.Dir(name), unix.S_IFDIR|0o755, nil)
	a.added[name] = true
	a.record(name[1:], mode, data)
}

// record leaves write errors to Flush, which repeats the first.
func (a *archive) record(name string, mode uint32, data []byte) {
	header := fmt.Appendf(nil, "070701%08x%08x%08x%08x%08x%08x%08x%08x%08x%08x%08x%08x%08x%s\x00",
		len(a.added), mode, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(name)+1, 0, name)
	for _, part := range [][]byte{header, data} {
		_, _ = a.w.Write(part)
		_, _ = a.w.Write(make([]byte, -len(part)&3))
		a.size += len(part)
	}
}

// addTree copies a file or a directory, following symbolic links to files.
func (a *archive) addTree(guest, host string) error {
	host, err := filepath.EvalSymlinks(host)
	if err != nil {
		return err
	}
	return filepath.WalkDir(host, func(name string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := os.Stat(name)
		if err != nil {
			return err
		}
		relative, err := filepath.Rel(host, name)
		if err != nil {
			return err
		}
		target := path.Join(guest, relative)
		switch {
		case a.added[target]:
		case info.IsDir():
			a.add(target, unix.S_IFDIR|0o755, nil)
		case !info.Mode().IsRegular():
			return fmt.Errorf("%s is neither a file nor a directory", name)
		case int64(a.size)+info.Size() > maxArchiveSize:
			return fmt.Errorf("%s takes the guest's files past %d MiB", name, maxArchiveSize>>20)
		default:
			data, err := os.ReadFile(name)
			if err != nil {
				return err
			}
			a.add(target, unix.S_IFREG|uint32(info.Mode().Perm()), data)
		}
		return nil
	})
}

var libraryPath = regexp.MustCompile(`(?m)(/\S+) \(0x[0-9a-f]+\)$`)

// addProgram copies a program, and its libraries to where the host has them.
func (a *archive) addProgram(ctx context.Context, guest, name string) error {
	host, err := findProgram(name)
	if err != nil {
		return err
	}
	if err := a.addTree(guest, host); err != nil || !isDynamic(host) {
		return err
	}
	listing, err := output(ctx, "", "ldd", host)
	if err != nil {
		return err
	}
	for _, match := range libraryPath.FindAllStringSubmatch(string(listing), -1) {
		if err := a.addTree(match[1], match[1]); err != nil {
			return err
		}
	}
	return nil
}

func isDynamic(program string) bool {
	f, err := elf.Open(program)
	if err != nil {
		return false // a script
	}
	defer f.Close()
	return slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP })
}

// findProgram also looks where a plain user's PATH does not.
func findProgram(name string) (string, error) {
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if found, err := exec.LookPath(candidate); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%s: no such program on the host", name)
}

// output runs a tool in dir, and puts what it complained of into the error.
func output(ctx context.Context, dir, tool string, args ...string) ([]byte, error) {
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.Dir, cmd.Stderr = dir, &complaints
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", tool, err, strings.TrimSpace(complaints.String()))
	}
	return out, nil
}

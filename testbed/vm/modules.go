package vm

import (
	"bytes"
	"context"
	"debug/elf"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// networkModules are in every guest whose kernel has them.
var networkModules = []string{
	"tun", "veth", "dummy", "ifb", "inet_diag", "tcp_*", "cls_bpf",
	"sch_cake", "sch_codel", "sch_fq", "sch_fq_codel", "sch_htb", "sch_ingress", "sch_netem", "sch_red", "sch_tbf",
}

var decompressors = map[string]string{".xz": "xz", ".zst": "zstd", ".gz": "gzip"}

// moduleSet copies modules with their dependencies, and writes the two
// indexes that the guest's modprobe reads.
type moduleSet struct {
	archive       *archive
	dir           string              // in the guest
	files         map[string]string   // on the host, by module name
	needs         map[string][]string // of those copied; dependents first
	deps, aliases bytes.Buffer
}

func (a *archive) addModules(ctx context.Context, k Kernel, more []string) error {
	if k.Modules == "" {
		return nil
	}
	files, err := findModules(k.Modules)
	if err != nil {
		return err
	}
	s := moduleSet{archive: a, dir: "/lib/modules/" + k.Release, files: files, needs: map[string][]string{}}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		wanted := func(pattern string) bool {
			matches, _ := path.Match(moduleName(pattern), name)
			return matches
		}
		if slices.ContainsFunc(networkModules, wanted) || slices.ContainsFunc(more, wanted) {
			if err := s.add(ctx, name); err != nil {
				return fmt.Errorf("module %s: %w", name, err)
			}
		}
	}
	a.add(s.dir+"/modules.dep", unix.S_IFREG|0o644, s.deps.Bytes())
	a.add(s.dir+"/modules.alias", unix.S_IFREG|0o644, s.aliases.Bytes())
	return nil
}

func moduleName(s string) string {
	return strings.ReplaceAll(s, "-", "_")
}

func findModules(dir string) (map[string]string, error) {
	files := map[string]string{}
	err := filepath.WalkDir(dir+"/", func(file string, _ fs.DirEntry, err error) error {
		name, suffix, found := strings.Cut(filepath.Base(file), ".ko")
		if found && (suffix == "" || decompressors[suffix] != "") {
			files[moduleName(name)] = file
		}
		return err
	})
	return files, err
}

func (s *moduleSet) add(ctx context.Context, name string) error {
	if _, done := s.needs[name]; done {
		return nil
	}
	s.needs[name] = nil
	data, err := readModule(ctx, s.files[name])
	if err != nil {
		return err
	}
	info, err := moduleInfo(data)
	if err != nil {
		return err
	}
	for _, alias := range info["alias"] {
		fmt.Fprintf(&s.aliases, "alias %s %s\n", alias, name)
	}
	for dep := range strings.FieldsFuncSeq(moduleName(strings.Join(info["depends"], ",")), isComma) {
		if err := s.add(ctx, dep); err != nil {
			return fmt.Errorf("its dependency %s: %w", dep, err)
		}
		s.needs[name] = append(append(s.needs[name], dep+".ko"), s.needs[dep]...)
	}
	fmt.Fprintf(&s.deps, "%s.ko: %s\n", name, strings.Join(s.needs[name], " "))
	s.archive.add(s.dir+"/"+name+".ko", unix.S_IFREG|0o644, data)
	return nil
}

func isComma(r rune) bool { return r == ',' }

func readModule(ctx context.Context, file string) ([]byte, error) {
	if tool, ok := decompressors[filepath.Ext(file)]; ok {
		return output(ctx, "", tool, "-dc", file)
	}
	return os.ReadFile(file)
}

// moduleInfo returns the values of each key that modinfo would print.
func moduleInfo(module []byte) (map[string][]string, error) {
	f, err := elf.NewFile(bytes.NewReader(module))
	if err != nil {
		return nil, err
	}
	info := map[string][]string{}
	if section := f.Section(".modinfo"); section != nil {
		data, err := section.Data()
		if err != nil {
			return nil, err
		}
		for entry := range strings.SplitSeq(string(data), "\x00") {
			key, value, _ := strings.Cut(entry, "=")
			info[key] = append(info[key], value)
		}
	}
	return info, nil
}

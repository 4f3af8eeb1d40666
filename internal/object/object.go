// Package object reads a compiled BPF object: its programs and maps, the
// parameters that it declares, and the types that it shares with user space.
package object

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"github.com/synctcp/synctcp/internal/params"
)

// Object is an algorithm as compiled.
type Object struct {
	Spec *ebpf.CollectionSpec
	// Build differs between any two different objects.
	Build string
	// Layout differs between objects that cannot use each other's maps.
	Layout string
	Params params.Table
}

// ErrSharesNothing is the error for an object that does not include bpf/shared.h.
var ErrSharesNothing = errors.New("the object has no shared types")

// Parse reads an ELF file that includes bpf/shared.h.
func Parse(file []byte) (*Object, error) {
	spec, err := ebpf.LoadCollectionSpecFromReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	if _, err := spec.Types.AnyTypesByName("shared"); err != nil {
		return nil, ErrSharesNothing
	}
	o := &Object{Spec: spec, Build: digest(file)}
	types, err := o.SharedTypes()
	if err != nil {
		return nil, err
	}
	o.Layout = layoutOf(types)
	o.Params, err = readDeclarations(file)
	return o, err
}

// sameLayout maps the digest of the shared types to that of earlier types whose
// maps they can use. An entry is right only if each side reads the other's records.
var sameLayout = map[string]string{
	// Timestamps and Reason fill what was padding in 0.1.0's Report, where it wrote zeros.
	"72b29d17c83d": "46a0d5c5a947",
}

func layoutOf(types string) string {
	sum := digest([]byte(types))
	return cmp.Or(sameLayout[sum], sum)
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%x", sum[:6])
}

// declaration is struct declaration of bpf/settings.h.
type declaration struct {
	Kind            [8]byte
	Name, Other     [32]byte
	Text            [256]byte
	Min, Max, Value uint32
}

func readDeclarations(file []byte) (table params.Table, err error) {
	f, err := elf.NewFile(bytes.NewReader(file))
	if err != nil {
		return table, err
	}
	section := f.Section("declarations")
	if section == nil {
		return table, errors.New("the object declares no parameters")
	}
	rows := make([]declaration, int(section.Size)/binary.Size(declaration{}))
	if err := binary.Read(section.Open(), f.ByteOrder, rows); err != nil {
		return table, fmt.Errorf("read the declared parameters: %w", err)
	}

	str := unix.ByteSliceToString
	for _, row := range rows {
		name, other, text := str(row.Name[:]), str(row.Other[:]), str(row.Text[:])
		switch str(row.Kind[:]) {
		case "param":
			table.Params = append(table.Params, params.Param{
				Name: name, Unit: params.Unit(other), Min: row.Min, Max: row.Max, Default: row.Value, Help: text,
			})
		case "profile":
			table.Profiles = append(table.Profiles, params.Profile{Name: name, Values: map[string]uint32{}})
		case "value":
			table.Profiles[len(table.Profiles)-1].Values[name] = row.Value
		case "fixed":
			if table.Fixed == nil {
				table.Fixed = map[string]uint32{}
			}
			table.Fixed[name] = row.Value
		case "less":
			table.Rules = append(table.Rules, params.Rule{Low: name, High: other, Why: text})
		}
	}
	return table, table.Validate()
}

package main

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/synctcp/synctcp/internal/object"
	"github.com/synctcp/synctcp/internal/params"
)

const simulatorDir = "../testbed/internal/sim/core"

// compileForSimulator builds the same programs into one WebAssembly module.
func compileForSimulator(objects map[string]*object.Object) error {
	scratch, err := os.MkdirTemp("", "synctcp-generate-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	linked := filepath.Join(scratch, "linked")
	link := []string{"--no-entry", "--strip-all", "--stack-first", "-o", linked}
	tables := map[string]params.Table{}
	for _, name := range slices.Sorted(maps.Keys(objects)) {
		target := filepath.Join(scratch, name+".o")
		if err := run(cmp.Or(os.Getenv("CLANG"), "clang-19"),
			"--target=wasm32", "-mbulk-memory", "-ffreestanding", "-std=gnu11", "-O2", "-Wall", "-Wextra", "-Werror", "-I.",
			"-DID="+name, fmt.Sprintf("-DNAME=%q", name), fmt.Sprintf("-DSOURCE=%q", name+sourceSuffix),
			"-c", filepath.Join(simulatorDir, "shim.c"), "-o", target); err != nil {
			return err
		}
		link, tables[name] = append(link, target), objects[name].Params
	}
	if err := run(cmp.Or(os.Getenv("WASM_LD"), "wasm-ld-19"), link...); err != nil {
		return err
	}
	module, err := os.ReadFile(linked)
	if err != nil {
		return err
	}
	description, err := json.Marshal(struct {
		Version    int                     `json:"version"`
		Algorithms map[string]params.Table `json:"algorithms"`
	}{1, tables})
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(simulatorDir, "core.wasm"), appendSection(module, "synctcp", description), 0o644)
}

// appendSection adds a custom section to a module.
func appendSection(module []byte, name string, data []byte) []byte {
	const customSection = 0
	body := slices.Concat(binary.AppendUvarint(nil, uint64(len(name))), []byte(name), data)
	return append(binary.AppendUvarint(append(module, customSection), uint64(len(body))), body...)
}

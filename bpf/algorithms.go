// Package bpf holds the compiled BPF programs and the types that they share
// with user space. It serves the rest of this module, and its API is not
// stable: use pkg/loader and pkg/stats.
package bpf

import "embed"

//go:generate go run ../internal/generate

const (
	// Main is the algorithm that is meant when none is named.
	Main = "synctcp"
	// Fair is Main under a second name, with coexist=fair.
	Fair = "synctcp_fair"
)

// Algorithm is one congestion control, built from NAME.bpf.c.
type Algorithm struct {
	Name    string
	Summary string
}

// Algorithms lists them all.
var Algorithms = []Algorithm{
	{Main, "Sync-TCP (Wu 2009): a full link at a few milliseconds of queue"},
	{Fair, "the same, but beside CUBIC it holds its share where synctcp gives way"},
	{"ctcp", "Compound TCP (Tan 2006): Reno plus a window that grows while there is no queue"},
	{"synctcp_ott", "the other Sync-TCP (Weigle 2005): follows the trend of one-way delay"},
	{"synctcp_ott_hs", "the same with a faster start (Khan 2005)"},
}

// Names returns the name of each algorithm.
func Names() []string {
	names := make([]string, len(Algorithms))
	for i, algorithm := range Algorithms {
		names[i] = algorithm.Name
	}
	return names
}

// Family returns the algorithm whose tuning an algorithm has. Main and Fair have
// one between them, since flows on a link must agree on its thresholds.
func Family(algorithm string) string {
	if algorithm == "" || algorithm == Fair {
		return Main
	}
	return algorithm
}

// Prefix returns what stands before the name of an algorithm's parameter.
func Prefix(algorithm string) string {
	if Family(algorithm) == Main {
		return ""
	}
	return algorithm + "."
}

//go:embed objects/*.o
var objects embed.FS

// Object returns the ELF file that was compiled from NAME.bpf.c.
func Object(name string) ([]byte, error) {
	return objects.ReadFile("objects/" + name + ".o")
}

package batch

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/synctcp/synctcp/internal/tomlfile"
	"github.com/synctcp/synctcp/testbed/internal/figure"
	"github.com/synctcp/synctcp/testbed/internal/measure"
	"github.com/synctcp/synctcp/testbed/internal/run"
	"github.com/synctcp/synctcp/testbed/internal/scenario"
	"github.com/synctcp/synctcp/testbed/internal/sim"
)

// maxResultSize is the size of the largest result file that is read.
const maxResultSize = 1 << 30

var unsafeInFileName = regexp.MustCompile(`[^\w.=+-]+`)

// fileName is the same for a job whose scenario or code has changed, so that the
// new result replaces the old one.
func fileName(job *measure.Job) string {
	name := fmt.Sprintf("%s %s %s %d", job.Scenario.Title(), job.Label(), job.Guest, job.Seed)
	if job.Simulated {
		name += " simulated"
	}
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%.200s_%x.json", unsafeInFileName.ReplaceAllString(name, "_"), sum[:3])
}

// programSum identifies this build, and with it the algorithms that it carries.
var programSum = sync.OnceValues(func() ([sha256.Size]byte, error) {
	program, err := os.ReadFile(self())
	return sha256.Sum256(program), err
})

// fingerprint changes with anything that would change a job's result.
func fingerprint(job measure.Job) (string, error) {
	hash := sha256.New()
	if job.Simulated || slices.ContainsFunc(job.Algorithms(), scenario.Algorithm.Bundled) {
		sum, err := programSum()
		if err != nil {
			return "", err
		}
		hash.Write(sum[:])
	}
	if job.Simulated {
		builds, err := sim.Builds(&job)
		if err != nil {
			return "", err
		}
		fmt.Fprint(hash, builds)
	} else {
		hash.Write([]byte(run.Kernel()))
	}
	job.Scenario = job.Scenario.Experiment()
	err := json.NewEncoder(hash).Encode(job)
	return fmt.Sprintf("%x", hash.Sum(nil)[:12]), err
}

// recall returns the valid result that dir holds for a job, or nil. It brings the
// result's figures up to date with the scenario.
func recall(dir string, job *measure.Job, fingerprint string) (*measure.Result, error) {
	r, unusable := load(filepath.Join(dir, fileName(job)))
	if usable := unusable == nil && r.Valid && r.Fingerprint == fingerprint; !usable {
		return nil, nil
	}
	r.Job = *job
	r.Figures = figure.Values(r)
	return r, save(dir, r)
}

// save writes a result so that an interruption leaves no partial file under its name.
func save(dir string, r *measure.Result) error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, fileName(&r.Job))
	if err := os.WriteFile(path+".part", append(data, '\n'), 0o644); err != nil {
		return err
	}
	return os.Rename(path+".part", path)
}

// Load reads result files, and those in directories.
func Load(ctx context.Context, paths ...string) ([]*measure.Result, error) {
	var results []*measure.Result
	for _, path := range paths {
		files := []string{path}
		if entries, notDirectory := os.ReadDir(path); notDirectory == nil {
			files = nil
			for _, entry := range entries {
				if strings.EqualFold(filepath.Ext(entry.Name()), ".json") {
					files = append(files, filepath.Join(path, entry.Name()))
				}
			}
		}
		if len(files) == 0 {
			return nil, fmt.Errorf("%s holds no results; \"synctcpbench run --out %[1]s\" puts them there", path)
		}
		for _, file := range files {
			if err := context.Cause(ctx); err != nil {
				return nil, err
			}
			r, err := load(file)
			if err != nil {
				return nil, err
			}
			results = append(results, r)
		}
	}
	return results, nil
}

func load(path string) (*measure.Result, error) {
	text, err := tomlfile.ReadText(path, maxResultSize)
	if err != nil {
		return nil, err
	}
	r, err := decode(strings.NewReader(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

func decode(in io.Reader) (*measure.Result, error) {
	var r measure.Result
	err := json.NewDecoder(in).Decode(&r)
	switch {
	case r.Version != 0 && r.Version != measure.Version:
		return nil, fmt.Errorf("the result has version %d, and this program reads version %d", r.Version, measure.Version)
	case err != nil:
		return nil, fmt.Errorf("not the JSON result of one run: %w", err)
	case r.Version == 0 || len(r.Links) != len(r.Scenario.Links) || len(r.Groups) != len(r.Scenario.Flows):
		return nil, errors.New("not the whole result of one run")
	}
	for i, g := range r.Groups {
		if g.Name != r.Scenario.Flows[i].Name {
			return nil, fmt.Errorf("the result's scenario has no flow %q", g.Name)
		}
	}
	for _, f := range r.Scenario.Figures {
		err = errors.Join(err, figure.Check(f, &r.Scenario))
	}
	return &r, err
}

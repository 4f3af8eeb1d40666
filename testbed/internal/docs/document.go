// Package docs fills the marked regions of Markdown documents with tables and
// charts of results. docs/development.md describes the markers.
package docs

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/synctcp/synctcp/testbed/internal/measure"
)

const (
	opening    = "<!-- results:"
	commentEnd = "-->"
	closing    = "<!-- end of results -->"

	maxDocumentSize = 4 << 20
)

// A Document is a Markdown file, cut at its regions.
type Document struct {
	path    string
	newline string
	regions []region
	tail    string
}

// A region is the body between a marker and its closing line.
type region struct {
	*marker
	where string
	// head is the text from the end of the last body to the end of the marker.
	head, body string
}

// Read reads a document and checks its markers.
func Read(path string) (*Document, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxDocumentSize+1))
	switch text := string(data); {
	case err != nil:
		return nil, err
	case len(text) > maxDocumentSize:
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxDocumentSize>>20)
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return nil, fmt.Errorf("%s is not UTF-8 text", path)
	default:
		return parse(path, text)
	}
}

func parse(path, text string) (*Document, error) {
	d := &Document{path: path, newline: "\n"}
	if strings.Contains(text, "\r\n") {
		d.newline = "\r\n"
	}
	var r region
	var markerText string
	number, fenced := 0, false
	for raw := range strings.Lines(text) {
		number++
		line := strings.TrimSpace(strings.TrimPrefix(raw, "\ufeff"))
		opens := !fenced && strings.HasPrefix(line, opening)
		switch {
		case r.where != "" && opens:
			return nil, r.unclosed()
		case r.marker != nil && line == closing:
			d.regions, r = append(d.regions, r), region{head: raw}
		case r.marker != nil:
			r.body += raw
		case r.where != "" || opens:
			if opens {
				r.where, markerText = fmt.Sprintf("%s:%d", path, number), ""
			}
			r.head += raw
			words, ends := strings.CutSuffix(strings.TrimPrefix(line, opening), commentEnd)
			if markerText += words + "\n"; ends {
				var err error
				if r.marker, err = parseMarker(markerText); err != nil {
					return nil, fmt.Errorf("%s: %w", r.where, err)
				}
			}
		case !fenced && line == closing:
			return nil, fmt.Errorf("%s:%d: no marker comes before this end", path, number)
		default:
			fenced = fenced != strings.HasPrefix(line, "```")
			r.head += raw
		}
	}
	if r.where != "" {
		return nil, r.unclosed()
	}
	d.tail = r.head
	return d, nil
}

func (r *region) unclosed() error {
	return errors.New(r.where + ": the region needs a line " + closing)
}

// Jobs returns the runs that the documents show, each once.
func Jobs(documents []*Document) (jobs []measure.Job) {
	type run struct {
		experiment, algorithm string
		seed                  uint64
	}
	seen := map[run]bool{}
	for _, d := range documents {
		for _, r := range d.regions {
			for _, job := range r.jobs {
				if key := (run{job.ExperimentKey(), job.Label(), job.Seed}); !seen[key] {
					seen[key], jobs = true, append(jobs, job)
				}
			}
		}
	}
	return jobs
}

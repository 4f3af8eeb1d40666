// Package tomlfile decodes TOML with errors that name the file.
package tomlfile

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Error is a mistake at one line of a file.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }

// Document is a decoded file.
type Document struct{ name, text string }

// Line returns the first line that sets the last part of key.
func (d *Document) Line(key string) int {
	before, _, _ := strings.Cut(d.text, "\n"+key[strings.LastIndex(key, ".")+1:]+" ")
	return strings.Count(before, "\n") + 2
}

// Errorf returns an error about a key.
func (d *Document) Errorf(key, format string, args ...any) error {
	return fmt.Errorf("%s: %s: %w", d.name, key, fmt.Errorf(format, args...))
}

// ReadText reads a file of at most limit bytes.
func ReadText(path string, limit int) (string, error) {
	data, err := os.ReadFile(path)
	if len(data) > limit {
		return "", fmt.Errorf("%s is larger than %d bytes", path, limit)
	}
	return string(data), err
}

// Decode refuses unknown keys.
func Decode[T any](name, text string, v *T) (*Document, error) {
	return &Document{name, text}, place(name, toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(v))
}

// DecodeKnown skips unknown keys.
func DecodeKnown[T any](name, text string, v *T) (*Document, error) {
	return &Document{name, text}, place(name, toml.Unmarshal([]byte(text), v))
}

func place(name string, err error) error {
	if e, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := e.Position()
		return &Error{name, line, e}
	}
	return err
}

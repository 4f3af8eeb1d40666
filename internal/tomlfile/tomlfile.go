// Package tomlfile reads text and TOML as people save them, with errors that
// name the file, the line and the cause.
package tomlfile

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/synctcp/synctcp/internal/params"
	"github.com/synctcp/synctcp/internal/printable"
)

// Error is a mistake at one line of a file.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string {
	return printable.String(fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err))
}

func (e *Error) Unwrap() error { return e.Err }

// Document is a decoded file.
type Document struct {
	name, text string
	lines      map[string]int
}

// Line returns the line of a key such as "flow.2.rtt", where elements count
// from 0. For a key that is absent it gives the nearest table around it, or 1.
func (d *Document) Line(key string) int {
	for key = strings.ToLower(key); key != ""; key = key[:max(strings.LastIndex(key, "."), 0)] {
		if line, ok := d.lines[key]; ok {
			return line
		}
	}
	return 1
}

// Errorf returns an error at the line of a key.
func (d *Document) Errorf(key, format string, args ...any) error {
	return &Error{d.name, d.Line(key), fmt.Errorf(format, args...)}
}

// CheckVersion refuses a file whose key "version" is not the wanted one. Call
// it before Decode, so that a newer file is not blamed for its new keys.
func CheckVersion(name, text string, want int) error {
	var header struct {
		Version *int `toml:"version"`
	}
	doc, err := DecodeKnown(name, text, &header)
	switch {
	case err != nil:
		return err
	case header.Version == nil:
		return doc.Errorf("version", "the file must begin with version = %d", want)
	case *header.Version != want:
		return doc.Errorf("version", "version = %d: this program reads version = %d", *header.Version, want)
	}
	return nil
}

// Decode fills v from text, and refuses unknown keys. Keys may be in any letter case.
func Decode[T any](name, text string, v *T) (*Document, error) {
	return decode(name, text, v, true)
}

// DecodeKnown is like Decode, but skips unknown keys.
func DecodeKnown[T any](name, text string, v *T) (*Document, error) {
	return decode(name, text, v, false)
}

func decode[T any](name, text string, v *T, strict bool) (*Document, error) {
	doc := &Document{name: name, text: text, lines: map[string]int{}}
	if err := doc.index(); err != nil {
		return nil, err
	}
	decoder := toml.NewDecoder(strings.NewReader(quoteNumbers(text, reflect.TypeFor[T]())))
	if strict {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(v)
	if err == nil {
		return doc, nil
	}
	placed, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	line, _ := placed.Position()
	if _, unknown := errors.AsType[*toml.StrictMissingError](err); unknown {
		return nil, &Error{name, line, unknownKey(reflect.TypeFor[T](), placed.Key())}
	}
	return nil, &Error{name, line, explain(placed, strings.Split(text, "\n")[line-1])}
}

// unknownKey follows a key through the type, to the part that is not in it.
func unknownKey(t reflect.Type, key []string) error {
	for _, part := range key {
		for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
			t = t.Elem()
		}
		if t.Kind() != reflect.Struct {
			break
		}
		var known []string
		var next reflect.Type
		for _, field := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(field.Tag.Get("toml"), ","); name != "" && name != "-" {
				if known = append(known, name); strings.EqualFold(name, part) {
					next = field.Type
				}
			}
		}
		if t = next; t == nil {
			return params.Unknown("key", strings.ToLower(part), known)
		}
	}
	return fmt.Errorf("unknown key %s", params.Quote(strings.Join(key, ".")))
}

var (
	wrongType = regexp.MustCompile(`^cannot (?:decode|store) (?:TOML |an? )?(.+?) (?:into|in) (?:.* of type |a )?(\S+)$`)
	bareWord  = regexp.MustCompile(`^\s*[\w.]+\s*=\s*([^\s"'\[{#]*[A-Za-z/%][^\s"'#]*)\s*(#.*)?$`)
)

// explain rewords the decoder's errors for people who do not know our types.
func explain(err *toml.DecodeError, line string) error {
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	if m := wrongType.FindStringSubmatch(cause); m != nil {
		return fmt.Errorf("%s: expected %s, not this %s", params.Quote(strings.Join(err.Key(), ".")), describe(m[2]), m[1])
	}
	if m := bareWord.FindStringSubmatch(line); m != nil && toml.Unmarshal([]byte(line), &struct{}{}) != nil {
		return fmt.Errorf("text needs quotes, as in \"%s\"", params.Quote(m[1]))
	}
	if strings.ContainsAny(line, "“”‘’\u00a0") {
		cause = "the line has typographic quotes or a no-break space; type plain ones (" + cause + ")"
	}
	return errors.New(cause)
}

func describe(goType string) string {
	switch goType = strings.TrimLeft(goType, "*"); {
	case goType == "string":
		return "text in quotes"
	case goType == "bool":
		return "true or false"
	case strings.HasPrefix(goType, "int"), strings.HasPrefix(goType, "uint"):
		return "a whole number"
	case strings.HasPrefix(goType, "[]"), goType == "slice":
		return "a list in [brackets], or tables in [[double brackets]]"
	case strings.HasPrefix(goType, "map"):
		return "a table"
	}
	return "another kind of value"
}

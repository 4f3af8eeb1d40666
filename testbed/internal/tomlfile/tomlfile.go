// Package tomlfile reads text files as people save them, and decodes TOML with
// errors that name the line.
package tomlfile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// Error is a mistake at one line of a file.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// A Document knows where the keys of a decoded file are.
type Document struct {
	name  string
	lines map[string]int
}

// Decode decodes text into v, and refuses keys that v lacks.
func Decode[T any](name, text string, v *T) (*Document, error) {
	text = quoteNumbers(text, reflect.TypeFor[T]())
	return document(name, text, toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(v))
}

// DecodeKnown decodes the keys that v has, and skips the others.
func DecodeKnown[T any](name, text string, v *T) (*Document, error) {
	text = quoteNumbers(text, reflect.TypeFor[T]())
	return document(name, text, toml.Unmarshal([]byte(text), v))
}

func document(name, text string, err error) (*Document, error) {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return nil, &Error{name, line, fmt.Errorf("unknown key %q", strings.Join(unknown.Errors[0].Key(), "."))}
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		return nil, &Error{name, line, errors.New(strings.TrimPrefix(bad.Error(), "toml: "))}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	d := &Document{name: name, lines: map[string]int{}}
	d.index(text)
	return d, nil
}

// Line returns the line of a key such as "flow.0.rtt", or else that of the
// nearest table around it.
func (d *Document) Line(key string) int {
	for path := "." + strings.ToLower(key); path != ""; path = path[:strings.LastIndex(path, ".")] {
		if line, ok := d.lines[path]; ok {
			return line
		}
	}
	return 1
}

// Errorf returns an error at the line of a key.
func (d *Document) Errorf(key, format string, args ...any) error {
	return &Error{d.name, d.Line(key), fmt.Errorf(format, args...)}
}

func (d *Document) index(text string) {
	var parser unstable.Parser
	parser.Reset([]byte(text))
	x := indexer{text: text, lines: d.lines, lengths: map[string]int{}}
	for table := ""; parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			x.keyValue(table, node)
		} else {
			table = x.key("", node)
		}
	}
}

// An indexer notes the lines of nodes, which it must be shown in the order of the text.
type indexer struct {
	text    string
	lines   map[string]int
	lengths map[string]int // of the arrays of tables so far

	offset, newlines int
}

func (x *indexer) note(path string, node *unstable.Node) {
	if offset := int(node.Raw.Offset); offset > x.offset {
		x.offset, x.newlines = offset, x.newlines+strings.Count(x.text[x.offset:offset], "\n")
	}
	if _, known := x.lines[path]; !known {
		x.lines[path] = x.newlines + 1
	}
}

// key returns the path that a node's dotted key leads to.
func (x *indexer) key(path string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		path += "." + strings.ToLower(string(parts.Node().Data))
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			x.note(path, parts.Node())
			x.lengths[path]++
		}
		if n := x.lengths[path]; n > 0 {
			path += fmt.Sprint(".", n-1)
		}
		x.note(path, parts.Node())
	}
	return path
}

func (x *indexer) keyValue(table string, node *unstable.Node) {
	x.value(x.key(table, node), node.Value())
}

func (x *indexer) value(path string, node *unstable.Node) {
	x.note(path, node)
	for i, children := 0, node.Children(); children.Next(); i++ {
		if node.Kind == unstable.InlineTable {
			x.keyValue(path, children.Node())
		} else {
			x.value(fmt.Sprint(path, ".", i), children.Node())
		}
	}
}

package tomlfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// maxDepth bounds the parts of a key, counting those of the tables around it.
const maxDepth = 16

// indexer finds the line of every key. The decoder reports errors of syntax.
type indexer struct {
	doc    *Document
	parser unstable.Parser
	// starts holds the offset of each line.
	starts []int
	// tables counts the elements of each array of tables so far.
	tables map[string]int
	// spellings holds each key as it was first written.
	spellings map[string]string
	err       error
}

func (d *Document) index() error {
	x := indexer{doc: d, tables: map[string]int{}, spellings: map[string]string{}}
	offset := 0
	for line := range strings.Lines(d.text) {
		x.starts = append(x.starts, offset)
		offset += len(line)
	}
	x.parser.Reset([]byte(d.text))
	table := ""
	for x.err == nil && x.parser.NextExpression() {
		if node := x.parser.Expression(); node.Kind == unstable.KeyValue {
			x.value(x.key(table, node), node.Value())
		} else {
			table = x.key("", node)
		}
	}
	return x.err
}

// key notes each part of a node's key, and returns the whole.
func (x *indexer) key(path string, node *unstable.Node) string {
	for parts := node.Key(); x.err == nil && parts.Next(); {
		written := string(parts.Node().Data)
		line, _ := slices.BinarySearch(x.starts, int(parts.Node().Raw.Offset)+1)
		path = x.note(path, written, line)
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			x.tables[path]++
		}
		if count := x.tables[path]; count > 0 {
			path = x.note(path, strconv.Itoa(count-1), line)
		}
	}
	return path
}

func (x *indexer) note(table, written string, line int) string {
	path := strings.TrimPrefix(table+"."+strings.ToLower(written), ".")
	switch first, seen := x.spellings[path]; {
	case strings.Count(path, ".") >= maxDepth:
		x.err = &Error{x.doc.name, line, fmt.Errorf("keys and lists nest deeper than the limit of %d", maxDepth)}
	case !seen:
		x.spellings[path], x.doc.lines[path] = written, line
	case first != written:
		x.err = &Error{x.doc.name, line, fmt.Errorf("%q is the same key as %q on line %d", written, first, x.doc.lines[path])}
	}
	return path
}

func (x *indexer) value(path string, node *unstable.Node) {
	children := node.Children()
	for n := 0; x.err == nil && children.Next(); n++ {
		child := children.Node()
		if node.Kind == unstable.InlineTable {
			x.value(x.key(path, child), child.Value())
			continue
		}
		line := x.doc.lines[path]
		if child.Raw.Length > 0 {
			line, _ = slices.BinarySearch(x.starts, int(child.Raw.Offset)+1)
		}
		x.value(x.note(path, strconv.Itoa(n), line), child)
	}
}

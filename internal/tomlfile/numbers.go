package tomlfile

import (
	"encoding"
	"reflect"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// quoteNumbers puts quotes around the numbers given for keys of t that read
// themselves from text. The decoder would store such a number without asking the
// type, and so take rtt = 50 for 50 nanoseconds.
func quoteNumbers(text string, t reflect.Type) string {
	keys := map[string]bool{}
	textKeys(t, keys)
	var (
		quoted strings.Builder
		copied uint32
		visit  func(node *unstable.Node)
	)
	visit = func(node *unstable.Node) {
		if node.Kind == unstable.KeyValue && keys[lastKey(node)] {
			if value := node.Value(); value.Kind == unstable.Integer || value.Kind == unstable.Float {
				quoted.WriteString(text[copied:value.Raw.Offset] + `"` + strings.ReplaceAll(string(value.Data), "_", "") + `"`)
				copied = value.Raw.Offset + value.Raw.Length
			}
		}
		for children := node.Children(); children.Next(); {
			visit(children.Node())
		}
	}
	var parser unstable.Parser
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		visit(parser.Expression())
	}
	return quoted.String() + text[copied:]
}

func lastKey(node *unstable.Node) (key string) {
	for parts := node.Key(); parts.Next(); {
		key = string(parts.Node().Data)
	}
	return strings.ToLower(key)
}

// textKeys adds the names of the fields within t that read themselves from text,
// and reports whether t itself does.
func textKeys(t reflect.Type, keys map[string]bool) bool {
	switch {
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return true
	case t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice:
		return textKeys(t.Elem(), keys)
	case t.Kind() == reflect.Struct:
		for field := range t.Fields() {
			if textKeys(field.Type, keys) {
				keys[field.Tag.Get("toml")] = true
			}
		}
	}
	return false
}

package object

import (
	"fmt"
	"math/bits"
	"strings"

	"github.com/cilium/ebpf/btf"
)

// SharedTypes returns the types of bpf/shared.h as Go source.
func (o *Object) SharedTypes() (string, error) {
	var source strings.Builder
	for _, write := range []func(*strings.Builder) error{o.writeStructs, o.writeEnums} {
		if err := write(&source); err != nil {
			return "", fmt.Errorf("shared types: %w", err)
		}
	}
	return source.String(), nil
}

func (o *Object) writeStructs(source *strings.Builder) error {
	formatter := btf.GoFormatter{Names: map[btf.Type]string{}, Identifier: exported}
	for _, name := range []string{"endpoints", "cc_report", "record", "counters"} {
		var typ *btf.Struct
		if err := o.Spec.Types.TypeByName(name, &typ); err != nil {
			return err
		}
		goName := exported(strings.TrimPrefix(name, "cc_"))
		declaration, err := formatter.TypeDeclaration(goName, typ)
		if err != nil {
			return err
		}
		formatter.Names[typ] = goName
		fmt.Fprintf(source, "// %s is struct %s.\n%s\n\n", goName, name, declaration)
	}
	return nil
}

func (o *Object) writeEnums(source *strings.Builder) error {
	for _, list := range []struct {
		name, index string
		enums       []string
	}{
		{"Events", "bit", []string{"cc_event", "flow_event"}},
		{"States", "value", []string{"cc_state"}},
		{"Reasons", "value", []string{"cc_reason"}},
		{"Limits", "value", []string{"cc_limit"}},
	} {
		fmt.Fprintf(source, "// %[1]s names each %[2]s of enum %[3]s.\nvar %[1]s = [...]string{\n",
			list.name, list.index, strings.Join(list.enums, " and "))
		for _, name := range list.enums {
			var enum *btf.Enum
			if err := o.Spec.Types.TypeByName(name, &enum); err != nil {
				return err
			}
			for _, member := range enum.Values {
				index := member.Value
				if list.index == "bit" {
					index = uint64(bits.TrailingZeros64(index))
				}
				fmt.Fprintf(source, "%d: %q,\n", index, strings.TrimPrefix(strings.ToLower(member.Name), name+"_"))
			}
		}
		source.WriteString("}\n\n")
	}

	var histogram *btf.Enum
	if err := o.Spec.Types.TypeByName("histogram", &histogram); err != nil {
		return err
	}
	for _, member := range histogram.Values {
		fmt.Fprintf(source, "// %[1]s is %[2]s.\nconst %[1]s = %[3]d\n", exported(strings.ToLower(member.Name)), member.Name, member.Value)
	}
	return nil
}

// exported turns a name like time_ns into TimeNs.
func exported(name string) string {
	var result strings.Builder
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '_' }) {
		result.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return result.String()
}

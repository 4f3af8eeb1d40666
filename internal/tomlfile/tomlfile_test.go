package tomlfile

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

type even int

func (*even) UnmarshalText(text []byte) error {
	if len(text)%2 != 0 {
		return errors.New("its length is odd")
	}
	return nil
}

type sample struct {
	Version int      `toml:"version"`
	Names   []string `toml:"names"`
	Flows   []struct {
		RTT   even `toml:"rtt"`
		Steps []struct {
			At string `toml:"at"`
		} `toml:"step"`
	} `toml:"flow"`
}

const clean = `version = 1
names = [
  "a",
  "é",
]
[[flow]]
rtt = "10ms"
[[flow]]
  RTT   = "20ms"
[[flow.step]]
[[flow.step]]
at = "1s"
[[flow]]
step = [
  {at = "2s"},
]
`

func wide(order binary.AppendByteOrder, text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, data := range map[string][]byte{
		"mark":            []byte("\ufeff" + windows),
		"carriage return": []byte(strings.ReplaceAll(clean, "\n", "\r")),
		"UTF-16LE":        wide(binary.LittleEndian, "\ufeff"+windows),
		"UTF-16BE":        wide(binary.BigEndian, "\ufeff"+clean),
		"unmarked UTF-16": wide(binary.LittleEndian, clean),
	} {
		if got, err := decodeText(name, data); got != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if _, err := decodeText("f", []byte("a\n\xe9\n")); err == nil || !strings.HasPrefix(err.Error(), "f:2: this is not UTF-8") {
		t.Errorf("Latin-1: got %v", err)
	}
}

func TestSizeLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte("abcd"), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := ReadText(path, 4); text != "abcd" {
		t.Errorf("at the limit: got %q, %v", text, err)
	}
	for _, path := range []string{path, "/dev/zero"} {
		if _, err := ReadText(path, 3); err == nil || !strings.Contains(err.Error(), "limit of 3 bytes") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestLines(t *testing.T) {
	doc, err := Decode("f", clean, new(sample))
	if err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]int{
		"names.1": 4, "flow.0.rtt": 7, "flow.1.rtt": 9, "flow.1.step.1.at": 12,
		"flow.1.step.0.at": 10, "flow.2.rtt": 13, "flow.2.step.0.at": 15, "absent": 1,
	} {
		if got := doc.Line(key); got != want {
			t.Errorf("%s is on line %d, want %d", key, got, want)
		}
	}
}

var mistakes = map[string]string{
	"names = []":                            "f:1: the file must begin with version = 1",
	"\nversion = 2\nnew = 1":                "f:2: version = 2: this program reads version = 1",
	"version = '1'":                         "f:1: version: expected a whole number",
	"version = 1\nVersion = 1":              `f:2: "Version" is the same key as "version" on line 1`,
	"version = 1\nnames = 'a'":              "f:2: names: expected a list",
	"version = 1\n[[flow]]\nrt = 1":         "did you mean rtt?",
	"version = 1\n[[flow]]\nrtt = '1ms'":    "f:3: its length is odd",
	"version = 1\n[[flow]]\nrtt = 100":      "f:3: its length is odd",
	"version = 1\n[[flow]]\nrtt = 10ms":     `f:3: text needs quotes, as in "10ms"`,
	"version = 1\n[[flow]]\nrtt = “10ms”\n": "f:3: ",
	strings.Repeat("a.", 99) + "a = 1":      "f:1: keys and lists nest deeper",
}

func read(text string) error {
	err := CheckVersion("f", text, 1)
	if err == nil {
		_, err = Decode("f", text, new(sample))
	}
	return err
}

func TestMistakes(t *testing.T) {
	for text, want := range mistakes {
		if err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

package printable

import "testing"

func TestString(t *testing.T) {
	for text, want := range map[string]string{
		"rsync: 同步 é": "rsync: 同步 é",
		"a\x1b[2Jb\n": `a\x1b[2Jb\n`,
		"\u009b31m":   `\u009b31m`,
		"\x9b\x7f":    `\x9b\x7f`,
		"\u202eabc":   `\u202eabc`,
	} {
		if got := String(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

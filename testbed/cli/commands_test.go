package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWhoRunsCommands(t *testing.T) {
	const text = `version = 1
rtt = "1ms"
compare = ["reno"]
link = [{ rate = "1mbit" }]
[[flow]]
kind = "command"
server = "true"
client = "true"
`
	for _, test := range []struct {
		more, args string
		status     int
		want       string
	}{
		{"", "FILE", 2, "file.toml:8: this scenario runs shell commands"},
		{`user = "root"`, "FILE", 2, "no such key"},
		{`commands.user = "root"`, "FILE", 2, "no such key"},
		{`"-" = "root"`, "FILE", 2, "no such key"},
		{"", "FILE --run-as nobody", 0, `"user":"nobody"`},
		{"", "FILE --run-as no-such-user", 2, `no user "no-such-user"`},
		{"", "FILE --server a --client b", 0, `"server":"a","client":"b"`},
		{"", "FILE --run-as nobody --vm", 2, "a virtual machine lacks"},
		{"", "--client b", 2, "both --client and --server"},
		{"", "--server a --client b --flows cubic", 0, `"kind":"command"`},
		{`needs = { no-such-program = "its-package" }`, "FILE --run-as nobody", 1, "needs no-such-program: install the package its-package"},
		{`needs = { no-such-program = "its-package" }`, "FILE demo --run-as nobody", 0, `"name":"demo"`},
		{"count = 2", "FILE --run-as nobody", 2, "commands run once"},
	} {
		file := filepath.Join(t.TempDir(), "file.toml")
		if err := os.WriteFile(file, []byte(text+test.more), 0o600); err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		status := Main(strings.Fields("run --dry-run "+strings.Replace(test.args, "FILE", file, 1)), &out, &out)
		if said := strings.ReplaceAll(out.String(), filepath.Dir(file), ""); status != test.status || !strings.Contains(said, test.want) {
			t.Errorf("%+v: status %d, and:\n%s", test, status, said)
		}
	}
}

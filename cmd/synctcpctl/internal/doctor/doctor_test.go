package doctor

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestRates(t *testing.T) {
	for text, want := range map[string]float64{
		"100mbit": 1e8, "2.5 Gbit/s": 2.5e9, "500kbps": 5e5, "1G": 1e9,
		"100": 0, "100MB/s": 0, "100MBps": 0, "0mbit": 0, "-1mbit": 0, "1,5gbit": 0, "1001gbit": 0,
	} {
		if path, err := ParsePath(text, time.Second); (err != nil) != (want == 0) || err == nil && path.BitsPerSecond != want {
			t.Errorf("%q: got %v, %v; want %v", text, path.BitsPerSecond, err, want)
		}
	}
}

func TestLockdown(t *testing.T) {
	for modes, want := range map[string]string{
		"": OK, "none [integrity] confidentiality": OK, "none integrity [confidentiality]": Warning,
	} {
		if f := checkLockdown(modes); f.Level != want || (f.Remedy == "") != (want == OK) {
			t.Errorf("%q: got %+v", modes, f)
		}
	}
}

func TestBoot(t *testing.T) {
	root := t.TempDir()
	write := func(path, text string) {
		path = filepath.Join(root, path)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	write("etc/sysctl.conf", "#net.ipv4.tcp_congestion_control=synctcp\nnet.ipv4.tcp_congestion_control=bbr\n")
	write("etc/sysctl.d/9.conf", "net.ipv4.tcp_congestion_control = synctcp\n")
	expect := func(state, level, phrase string) {
		t.Helper()
		if f := checkBoot(root, state); len(f) != 1 || f[0].Level != level || !strings.Contains(f[0].Detail, phrase) {
			t.Errorf("want %s with %q, got %+v", level, phrase, f)
		}
	}
	expect("inactive", Warning, "/etc/sysctl.d/9.conf names synctcp")
	write(unitLink, "")
	expect("active", Failure, "no such file")
	write(configPath, "version = 1\nth_qd = '8ms'")
	expect("active", Failure, "synctcp.toml:2: th_qd")
	write(configPath, "version = 1\nalgorithms = ['ctcp']")
	expect("active", Warning, "names synctcp")
	write(configPath, "version = 1")
	expect("failed", Failure, "has failed")
	expect("inactive", Warning, "not started")
	expect("active", OK, "enabled")
}

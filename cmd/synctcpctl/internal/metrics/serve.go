package metrics

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/synctcp/synctcp/internal/params"
)

const clientTimeout = 30 * time.Second

// ListenAddress completes PORT, :PORT or HOST:PORT. No host means loopback.
func ListenAddress(text string) (string, error) {
	address := text
	if !strings.Contains(text, ":") {
		address = ":" + text
	}
	host, port, err := net.SplitHostPort(address)
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return "", fmt.Errorf("--listen %s: give a port for loopback, or an address and a port, as in 0.0.0.0:9780 or [::1]:9780", params.Quote(text))
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

// Serve answers GET /metrics until the listener fails.
func Serve(listener net.Listener) error {
	var oneAtATime sync.Mutex // a scrape reads every flow
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		oneAtATime.Lock()
		text, err := Text()
		oneAtATime.Unlock()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		_, _ = io.WriteString(w, text) // the client has gone
	})
	mux.Handle("GET /{$}", http.RedirectHandler("/metrics", http.StatusFound))
	server := http.Server{Handler: mux, ReadTimeout: clientTimeout, WriteTimeout: clientTimeout, MaxHeaderBytes: 16 << 10}
	return server.Serve(listener)
}

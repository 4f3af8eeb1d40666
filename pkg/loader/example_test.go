package loader_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"

	"github.com/synctcp/synctcp/pkg/loader"
)

// Outgoing connections use Sync-TCP where it is loaded, and else the default.
func ExampleControl_dialer() {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	dialer := net.Dialer{Control: loader.Control("synctcp")}
	conn, err := dialer.Dial("tcp", server.Addr().String())
	if errors.Is(err, loader.ErrNotLoaded) {
		conn, err = net.Dial("tcp", server.Addr().String())
	}
	if err == nil {
		fmt.Println("connected")
		conn.Close()
	}
	// Output: connected
}

// Accepted connections inherit the listener's congestion control.
func ExampleControl_listener() {
	config := net.ListenConfig{Control: loader.Control("synctcp")}
	listener, err := config.Listen(context.Background(), "tcp", "127.0.0.1:0")
	if errors.Is(err, loader.ErrNotLoaded) {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err == nil {
		fmt.Println("listening")
		listener.Close()
	}
	// Output: listening
}

// A process that is root can bring its own instance, and change nothing else on the machine.
func ExampleNewPrivate() {
	private, err := loader.NewPrivate("synctcp", "profile=low-latency")
	if err != nil {
		log.Fatal(err)
	}
	defer private.Close()

	config := net.ListenConfig{Control: loader.Control(private.Name())}
	listener, err := config.Listen(context.Background(), "tcp", "127.0.0.1:0")
	if err != nil {
		log.Print(err)
		return
	}
	defer listener.Close()
	fmt.Println(listener.Addr(), "uses", private.Name())
}

func ExampleLoad() {
	if _, err := loader.Load(loader.Options{}); err != nil {
		log.Fatal(err)
	}
	if err := loader.Set("th_qd=8ms"); err != nil {
		log.Fatal(err)
	}
}

func ExampleCheckSettings() {
	fmt.Println(loader.CheckSettings("synctcp", "th_qd=12"))
	// Output: th_qd=12: a duration needs a unit; did you mean 12ms?
}

// Vmrun runs a command under another Linux kernel, in QEMU.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/synctcp/synctcp/testbed/vm"
)

const usage = `usage: vmrun [flags] COMMAND [ARGUMENT...]

Runs a program of this machine as root in a guest, and exits with its status:
125 if the guest failed, timed out or logged a kernel warning.

  vmrun -kernel 6.1 -program bin/synctcpctl sh -c 'synctcpctl load && synctcpctl status'

`

const guestFailed = 125

func main() {
	c := vm.Config{Files: map[string]string{}, Stdout: os.Stdout, Stderr: os.Stderr}
	kernel := flag.String("kernel", "6.12", strings.Join(vm.DebianSeries(), ", ")+" or the path of a bzImage")
	headers := flag.Bool("headers", false, "print the directory of the kernel's headers, and run nothing")
	flag.BoolVar(&c.VirtualTime, "virtual-time", false, "make timing exact, however busy the host is")
	flag.DurationVar(&c.Timeout, "timeout", vm.DefaultTimeout, "limit, in the host's time")
	flag.Func("program", "copy in this `program` as well (repeatable)", appendTo(&c.Programs))
	flag.Func("module", "have the modules that match this `pattern` available (repeatable)", appendTo(&c.Modules))
	flag.Func("env", "set `NAME=value` (repeatable)", appendTo(&c.Env))
	flag.Func("file", "copy in a file or directory, as `/guest/path=host/path` (repeatable)", func(s string) error {
		guest, host, ok := strings.Cut(s, "=")
		if !ok {
			return errors.New("want /guest/path=host/path")
		}
		c.Files[guest] = host
		return nil
	})
	flag.Usage = func() {
		fmt.Fprint(os.Stderr, usage)
		flag.PrintDefaults()
	}
	flag.Parse()
	if c.Command = flag.Args(); *headers == (len(c.Command) > 0) {
		flag.Usage()
		os.Exit(2)
	}

	status, err := run(*kernel, c)
	if err != nil {
		fmt.Fprintln(os.Stderr, "vmrun:", err)
		status = guestFailed
	}
	os.Exit(status)
}

func appendTo(list *[]string) func(string) error {
	return func(s string) error {
		*list = append(*list, s)
		return nil
	}
}

func run(kernel string, c vm.Config) (status int, err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if c.Kernel, err = vm.Open(ctx, kernel); err != nil {
		return 0, err
	}
	if len(c.Command) > 0 {
		return vm.Run(ctx, c)
	}
	if c.Kernel.Headers == "" {
		return 0, fmt.Errorf("found no headers beside %s", c.Kernel.Image)
	}
	fmt.Println(c.Kernel.Headers)
	return 0, nil
}

// Synctcpbench runs congestion controls over emulated links and compares them.
package main

import (
	"os"

	"github.com/synctcp/synctcp/testbed/cli"
)

func main() {
	os.Exit(cli.Main(os.Args[1:], os.Stdout, os.Stderr))
}

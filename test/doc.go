// Package test holds the end-to-end tests: real connections on the host's
// kernel and, through test/guests, on Linux 6.1 and 6.12.
package test

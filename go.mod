module github.com/synctcp/synctcp

go 1.26.0

require (
	github.com/moby/sys/mountinfo v0.7.3 // indirect
	github.com/vishvananda/netlink v1.3.1 // indirect
	github.com/vishvananda/netns v0.0.5 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

module github.com/synctcp/synctcp

go 1.26.0

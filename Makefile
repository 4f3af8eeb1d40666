VERSION ?= $(shell scripts/version)

export CGO_ENABLED := 0
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
GO_BUILD = go build -trimpath -buildvcs=false -ldflags '-X github.com/synctcp/synctcp/internal/version.release=$(VERSION)'
GO_TEST = $(SUDO) env PATH="$$PATH:/usr/sbin:/sbin:$(CURDIR)/build/tools" CGO_ENABLED=0 CI="$$CI" \
	SYNCTCP_DEBIAN_MIRROR="$$SYNCTCP_DEBIAN_MIRROR" go test -count=1 -timeout=40m

GOLANGCI_LINT ?= build/tools/golangci-lint
APIDIFF ?= build/tools/apidiff
NFPM ?= build/tools/nfpm
C_SOURCES = $(shell find bpf cc kmod testbed -name '*.[ch]' ! -name '*.mod.c')
SCRIPTS = $(shell find .ci scripts packaging testbed -type f \
	-exec awk '/^.!.*sh( |$$)|^. shellcheck shell=/ { print FILENAME } { nextfile }' {} +)

BATCH ?= build/docs
DOCUMENTS = README.md $(wildcard docs/*.md)

.NOTPARALLEL:
.PHONY: build help demo test test-host test-guests bench docs-batch docs package lint format generate \
	check-generated check-api check-arm64 check-32bit check-package clean

build: ## build the commands into bin/
	@scripts/deps go
	$(GO_BUILD) -o bin/ ./cmd/...

help: ## list these targets
	@sed -n 's/^\([a-z0-9-]*\):.*## /\1\t/p' Makefile | expand -t 18

demo: build ## compare CUBIC, BBR and Sync-TCP on an emulated link
	@scripts/deps root
	$(SUDO) bin/synctcpbench demo

test: test-host test-guests ## run all tests, on three kernels

test-host: ## run the tests on this machine's kernel
	@scripts/deps go root test guests
	@scripts/promtool
	@mkdir -p build/test
	$(GO_TEST) $$(go list -buildvcs=false ./... | grep -v /test/guests)

test-guests: ## run the kernel tests under Linux 6.1 and 6.12
	@scripts/deps go root guests
	@mkdir -p build/test
	$(GO_TEST) ./test/guests

bench: build ## measure every target; results go to build/bench
	@scripts/deps root guests
	@mkdir -p build/bench
	$(SUDO) bin/synctcpbench run targets apps --repeat 3 --out build/bench

docs-batch: build ## run all that the documents show; results go to BATCH, build/docs
	@scripts/deps root guests
	@mkdir -p $(BATCH)
	$(SUDO) bin/synctcpbench docs run $(BATCH) $(DOCUMENTS)

docs: build ## rewrite their tables and charts from BATCH; KEEP=1 keeps those that it lacks
	bin/synctcpbench docs write $(if $(KEEP),--keep) $(BATCH) $(DOCUMENTS)

package: $(NFPM) ## build the packages into dist/
	VERSION=$(VERSION) NFPM=$(abspath $(NFPM)) packaging/build.sh

check-package: package ## install the .deb in a guest, and boot systemd there
	@scripts/deps guests package
	NFPM=$(abspath $(NFPM)) packaging/check/run

lint: $(GOLANGCI_LINT) ## check the Go, the C and the scripts
	@scripts/deps lint
	go mod tidy -diff
	$(GOLANGCI_LINT) run
	@clang-format-19 --dry-run --Werror $(C_SOURCES)
	shellcheck $(SCRIPTS)

format: ## format the Go and the C
	@scripts/deps go lint
	gofmt -w .
	@clang-format-19 -i $(C_SOURCES)

generate: ## rebuild the BPF objects and all else that is generated
	@scripts/deps go generate
	go generate ./...

check-generated: ## fail if generating changes a file
	scripts/unchanged $(MAKE) --no-print-directory generate

check-api: $(APIDIFF) ## fail if the Go API breaks a program written for 0.1.0
	scripts/check-api $(abspath $(APIDIFF))

check-arm64: ## cross-build the commands into build/arm64
	@scripts/deps go
	GOARCH=arm64 $(GO_BUILD) -o build/arm64/ ./cmd/...

check-32bit: ## link the module against a 32-bit kernel
	@scripts/deps go guests
	scripts/kmod-i386

clean: ## remove what was built
	rm -rf bin build dist

build/tools/golangci-lint: TOOL = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
build/tools/apidiff: TOOL = golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
build/tools/nfpm: TOOL = github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
build/tools/%:
	@scripts/deps go
	GOBIN=$(abspath $(@D)) go install $(TOOL)

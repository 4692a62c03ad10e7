GO ?= go
LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)
NFPM_VERSION := v2.48.0
NFPM := bin/nfpm-$(NFPM_VERSION)
KERNELS := ./internal/dsp ./internal/phy ./sensing

.PHONY: build test test-race test-portable test-system lint check-generated bench dist clean

# The binary, which needs no C library and loads the radios' own at run time.
build:
	CGO_ENABLED=0 $(GO) build -o cogmac ./cmd/cogmac

# Needs only Go.
test:
	$(GO) test ./...

# The packages that run goroutines. Needs a C compiler.
test-race:
	$(GO) test -race ./internal/airnet ./internal/daemon ./internal/device ./internal/port ./internal/record ./internal/web \
		./radio/hackrf ./radio/rtlsdr ./radio/rtltcp

# The kernels' portable twins, and arm64 under qemu-user.
test-portable:
	$(GO) test -tags purego $(KERNELS)
	GOARCH=arm64 CGO_ENABLED=0 $(GO) test -short -exec qemu-aarch64 $(KERNELS)

# The measured targets, and whole processes in real time. Needs root and the packages in .ci/packages.
test-system:
	$(GO) test -tags system -p 1 -count 1 -timeout 20m -run '^TestSystem' ./...

lint: $(LINT)
	@unformatted=$$(gofmt -l .); [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) vet -tags system ./...
	$(LINT) run

$(LINT):
	GOBIN=$(CURDIR)/bin $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

check-generated:
	$(GO) generate ./...
	git diff --exit-code -- '*_amd64.s' '*_amd64.go'

# The detector against FFTW, go-dsp and gonum. Needs a C compiler, FFTW and VOLK.
bench:
	$(GO) run ./internal/dsp/bench

# A .deb and a tarball for amd64 and arm64, in dist/.
dist: $(NFPM)
	NFPM=$(NFPM) deploy/package/dist.sh

$(NFPM):
	GOBIN=$(CURDIR)/bin $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
	mv bin/nfpm $@

clean:
	rm -rf cogmac bin dist

GO ?= go
LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)
NFPM_VERSION := v2.48.0
NFPM := bin/nfpm-$(NFPM_VERSION)
NODE_TOOLS := test/dashboard/node_modules/.package-lock.json
ARM64_TEST := GOARCH=arm64 CGO_ENABLED=0 $(GO) test -exec qemu-aarch64
SYSTEM_TEST := $(GO) test -tags system -count 1 -timeout 20m -run '^TestSystem'

.PHONY: build test test-race test-portable test-system soak fuzz lint check-generated bench dist clean

# The binary, which needs no C library and loads the radios' own at run time.
build:
	CGO_ENABLED=0 $(GO) build -o cogmac ./cmd/cogmac

# Needs only Go.
test:
	$(GO) test ./...

# The packages that run goroutines. Needs a C compiler.
test-race:
	$(GO) test -race ./internal/airnet ./internal/daemon ./internal/device ./internal/port ./internal/record ./internal/web \
		./internal/waterfall ./radio/hackrf ./radio/rtlsdr ./radio/rtltcp

# The kernels' portable twins, and arm64 under qemu-user. Emulation is slow, so by default it runs
# only the modem's and the detector's tests of arithmetic; ARM64_TESTS=. runs them all.
ARM64_TESTS ?= Vectors|StoredRecording|Filters|Trellis|AnyFourErrors|LevelsAreTrue|BadSamples|JudgeAll|RealFrontEnd
test-portable:
	$(GO) test -tags purego ./internal/dsp ./internal/phy ./sensing
	$(ARM64_TEST) ./internal/dsp
	$(ARM64_TEST) -run '$(ARM64_TESTS)' ./internal/phy ./sensing

# The measured targets, and then whole processes. Those run in real time, so they want the host to
# themselves. Needs root and the packages in .ci/packages.
test-system: $(NODE_TOOLS)
	$(SYSTEM_TEST) ./hwsim/... ./internal/... ./mac/... ./radio/... ./sensing/...
	$(SYSTEM_TEST) -p 1 ./cmd/... ./test/...

# The long forms of the soak tests, which take about half an hour.
soak:
	COGMAC_LONG=1 $(GO) test -tags system -count 1 -timeout 2h -v -run '^TestSystemSoak' ./test/soak

# Every fuzz target, for FUZZTIME (2m) each.
fuzz:
	test/fuzz.sh

lint: $(LINT) $(NODE_TOOLS)
	@unformatted=$$(gofmt -l .); [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) vet -tags system ./...
	$(LINT) run
	npm run --silent --prefix test/dashboard types

$(NODE_TOOLS): test/dashboard/package-lock.json
	npm ci --silent --prefix test/dashboard

$(LINT):
	GOBIN=$(CURDIR)/bin $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

check-generated:
	$(GO) generate ./...
	git diff --exit-code -- '*_amd64.s' '*_amd64.go'

# The detector against FFTW, go-dsp and gonum, then the modem, the MACs and scaling. Needs a C compiler, FFTW and VOLK.
bench:
	$(GO) run ./internal/dsp/bench
	$(GO) test -run '^$$' -bench . ./internal/phy ./mac/unslotted ./internal/unslottedsim
	$(GO) test -run '^$$' -bench Decision -benchtime 100x ./mac/slotted
	$(GO) test -tags system -run '^$$' -bench TenTimes -benchtime 1x ./test/soak

# A .deb and a tarball for amd64 and arm64, in dist/.
dist: $(NFPM)
	NFPM=$(NFPM) deploy/package/dist.sh

$(NFPM):
	GOBIN=$(CURDIR)/bin $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
	mv bin/nfpm $@

clean:
	rm -rf cogmac bin dist

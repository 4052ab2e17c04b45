GO ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
export CGO_ENABLED ?= 0

.PHONY: build demo test test-integration soak fuzz lint bench bench-labelled bench-paper bench-recall dist clean

build:
	$(GO) build -o bin/ ./cmd/ctwatch

# For example: make demo ARGS='--duration 30s'
demo: build
	bin/ctwatch demo $(ARGS)

# Go's race detector needs a C compiler on Linux and Windows. Without one the
# tests still run, and say so; CI insists on the detector.
test:
	@if CGO_ENABLED=1 $(GO) build -race runtime/race 2>/dev/null || [ -n "$$CI" ]; then \
		set -x; CGO_ENABLED=1 $(GO) test -race -timeout 30m ./...; \
	else \
		echo "No C compiler: testing without the race detector."; set -x; $(GO) test -timeout 30m ./...; \
	fi

# Needs Java 17, Maven, kcat, Chromium, curl, Prometheus, Alertmanager, Docker Compose,
# systemd-analyze, and Python with .ci/requirements.txt.
# One package at a time, since each starts servers.
test-integration:
	$(GO) test -tags integration -p 1 -timeout 60m \
		$$(grep -rl --include='*_test.go' '^//go:build.*[ (]integration' . | xargs -n 1 dirname | sort -u)

FAULTS ?= 500
SEED ?= 1
soak:
	$(GO) test -tags integration -timeout 3h -v ./test/fault -faults $(FAULTS) -seed $(SEED)

# A count of runs: given a duration, Go's fuzzer can report its own deadline as a failure.
FUZZTIME ?= 100000x
fuzz:
	grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' . | while IFS=': ' read -r file _ name; do \
		$(GO) test "$$(dirname "$$file")" -run - -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x || exit 1; \
	done

# Needs golangci-lint, ShellCheck, Node.js, Maven, and Python with .ci/requirements.txt.
lint: build
	$(GO) mod tidy -diff
	$(GO) vet -tags integration ./...
	$(GO) vet -tags counting ./bench/paper ./internal/matchers
	golangci-lint run
	shellcheck .ci/run .ci/smoke scripts/*
	ruff check --no-cache examples bench && ruff format --no-cache --check examples bench
	mypy --strict --cache-dir .cache/mypy examples
	mypy --strict --ignore-missing-imports --cache-dir .cache/mypy bench/labelled
	npm ci --no-audit --no-fund && npm run check
	mvn -B -q -f bench/flink/pom.xml compile
	bin/ctwatch rules check --rules configs/rules --fail-on-warning --output table
	bin/ctwatch rules test --rules configs/rules --output table

# See bench/README.md. For example: make bench ARGS='--only latency'
bench:
	$(GO) run ./bench/compare $(ARGS)

# Needs Python. For example: make bench-labelled ARGS='--tolerance 1.3'
LABELLED ?= ../shared/labelled
bench-labelled: build
	bench/labelled/measure.py bin/ctwatch $(LABELLED) $(ARGS)

bench-paper:
	$(GO) run ./bench/paper

bench-recall:
	$(GO) run ./bench/recall $(ARGS)

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
dist: build
	GO=$(GO) scripts/dist $(VERSION) $(PLATFORMS)

clean:
	rm -rf bin dist

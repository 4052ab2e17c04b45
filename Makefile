GO ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
export CGO_ENABLED ?= 0

.PHONY: build demo test test-integration soak fuzz lint bench bench-paper dist clean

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

clean:
	rm -rf bin dist

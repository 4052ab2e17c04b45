# The compiler runs on the builder's own platform, and cross-compiles for any other.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
ARG VERSION=unknown
RUN export CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    && go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/ctwatch ./cmd/ctwatch \
    && bash scripts/notices ./cmd/ctwatch >/out/THIRD_PARTY_NOTICES.txt \
    && mkdir /out/data

# Root certificates, /tmp and an unprivileged user; no shell.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/ctwatch /usr/local/bin/ctwatch
COPY --from=build /out/THIRD_PARTY_NOTICES.txt /usr/share/doc/ctwatch/
# The embedded NATS server's default folder lies under the working directory.
# The image sets no CTWATCH_* variable, since one would override a --config file.
COPY --from=build --chown=65532:65532 /out/data /var/lib/ctwatch
WORKDIR /var/lib/ctwatch
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["/usr/local/bin/ctwatch"]
CMD ["--help"]

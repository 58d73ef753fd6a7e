# From the project's root: docker build -f docker/Dockerfile -t stsvend .

FROM debian:12-slim AS build
WORKDIR /src
COPY . .
RUN ./scripts/package

FROM debian:12-slim
RUN --mount=from=build,source=/src/build,target=/build \
    apt-get update && \
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /build/stsvend_*.deb curl openssl && \
    rm -rf /var/lib/apt/lists/*
USER stsvend
WORKDIR /var/lib/stsvend
EXPOSE 9443 9444
# This asks its own container and sends no secret, so it need not know the certificate's name.
HEALTHCHECK --interval=5s --timeout=3s --start-period=30s \
    CMD ["curl", "--fail", "--silent", "--insecure", "https://localhost:9444/readyz"]
ENTRYPOINT ["stsvend"]
CMD ["serve", "--config", "/etc/stsvend/stsvend.yaml"]

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo install --locked --path . --root /installed

FROM debian:bookworm-slim
# The certificates are for the session server.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --home-dir /data gatehouse \
    && install --directory --owner gatehouse --group gatehouse /data
COPY --from=build /installed/bin/gatehouse /usr/local/bin/
COPY LICENSE-APACHE LICENSE-MIT CREDITS.md /usr/share/doc/gatehouse/
USER gatehouse
WORKDIR /data
VOLUME /data
EXPOSE 25565
HEALTHCHECK CMD ["gatehouse", "ctl", "glist"]
ENTRYPOINT ["gatehouse"]

name: Release

on:
  push:
    tags: ["v*"]
  # Builds the archives, and publishes nothing.
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # An old system, since a binary needs a glibc as new as the one that it was built with.
          - { runner: ubuntu-22.04, platform: linux-x86_64 }
          - { runner: ubuntu-22.04-arm, platform: linux-aarch64 }
          - { runner: macos-latest, platform: macos-aarch64 }
          - { runner: windows-latest, platform: windows-x86_64, ending: .exe }
    runs-on: ${{ matrix.runner }}
    env:
      BINARY: target/release/gatehouse${{ matrix.ending }}
      NAME: gatehouse-${{ matrix.platform }}
      # Spares Windows an assembler.
      AWS_LC_SYS_PREBUILT_NASM: "1"
    steps:
      # Files that are built into the binary keep their line ends.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo build --release --locked
      - name: The tag is the binary's version
        if: github.ref_type == 'tag'
        run: test "$("$BINARY" --version)" = "gatehouse ${GITHUB_REF_NAME#v}"
      - name: It writes a set-up that it can read
        run: |
          "$BINARY" --config trial/proxy.yml init
          "$BINARY" --config trial/proxy.yml check
      - name: Make the archive
        run: |
          packaging/bundle "$BINARY" "$NAME"
          mkdir dist
          if [ "$RUNNER_OS" = Windows ]; then 7z a "dist/$NAME.zip" "$NAME"; else tar -czf "dist/$NAME.tar.gz" "$NAME"; fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: dist/*
          if-no-files-found: error

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum gatehouse-* >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes gatehouse-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}

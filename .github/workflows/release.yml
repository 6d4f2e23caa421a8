# Builds what a release consists of, and keeps it as artifacts. It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]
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
        # The older Ubuntu, so that the binary needs no recent glibc.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: cargo install --locked --path crates/leadscrew-cli --root dist --no-track
      - name: Build the C library
        run: |
          cargo build --locked --release --package leadscrew-c
          mkdir dist/c
          cp crates/leadscrew-c/include/leadscrew.h dist/c
          find target/release -maxdepth 1 -name '*leadscrew_c.*' ! -name '*.d' -exec cp {} dist/c ';'
      - name: Build the adapter for Micro-Manager
        if: runner.os == 'Linux'
        run: cp -r "$(scripts/micro-manager target/release)" dist
      - name: Build that adapter with MSVC, and the C library for 32-bit programs
        if: runner.os == 'Windows'
        run: |
          cmake -S micro-manager -B target/cmake -A x64
          cmake --build target/cmake --config Release
          mkdir dist/micro-manager dist/c-32
          cp target/cmake/Release/*.dll target/release/leadscrew_c.dll dist/micro-manager
          rustup target add i686-pc-windows-msvc
          cargo build --locked --release --package leadscrew-c --target i686-pc-windows-msvc
          cp target/i686-pc-windows-msvc/release/leadscrew_c.dll* dist/c-32
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: auto
      - name: Move a simulated stage with the binary and with the wheel
        run: |
          dist/bin/leadscrew -d sim:ms2000 move x=1mm
          pip install --no-index dist/*.whl
          python -I -m leadscrew -d sim:ms2000 move x=1mm
      - uses: actions/upload-artifact@v4
        with:
          name: leadscrew-${{ runner.os }}-${{ runner.arch }}
          path: dist
          if-no-files-found: error

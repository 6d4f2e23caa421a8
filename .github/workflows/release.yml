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

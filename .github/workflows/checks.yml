name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The public instances are not in the repository, so the tests that read them skip.
  HU_QUANTUM_REQUIRE_INSTANCES: ""
  # The tests read the manual and write their inputs in the default encoding.
  PYTHONUTF8: "1"

defaults:
  run:
    shell: bash

jobs:
  # The steps of .ci/run, which cannot serve itself: Windows has no .venv/bin.
  checks:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Solve an instance with no extra installed
        run: |
          python -m pip install .
          hu-quantum solve --example florentine --eps 0.05 --seed 1
      - run: python -m pip install -e ".[test,lint,docs]"
      - run: .ci/lint
      - run: python -m pytest -n 2 --dist worksteal --cov=hu_quantum --cov-report=term-missing:skip-covered

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/lowest

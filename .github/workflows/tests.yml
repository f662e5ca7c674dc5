# This workflow has not run yet. .ci/run is what has.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  suite:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test]"
      - run: python -m pytest -n 2
      - run: python -m pytest -n 2 -m slow

  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Turn each dependency's lower bound into a constraint
        shell: python
        run: |
          import pathlib, re, tomllib
          project = tomllib.loads(pathlib.Path("pyproject.toml").read_text("utf-8"))["project"]
          bounds = [re.match(r"([\w-]+)[>=]=([\d.]+)", line) for line in project["dependencies"]]
          pathlib.Path("lowest.txt").write_text("".join(f"{b[1]}=={b[2]}\n" for b in bounds))
      - run: python -m pip install -c lowest.txt -e ".[test]"
      - run: python -m pytest -n 2
      - run: python -m pytest -n 2 -m slow

  installer:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, system: windows, start: cmd //c, suffix: cmd }
          - { os: macos-latest, system: mac, start: sh, suffix: command }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python installer bundle --system ${{ matrix.system }}
      - run: python -m zipfile -e dist/*.zip "unpacked é"
      - name: Install, upgrade and uninstall
        working-directory: unpacked é
        # Status 2 means that it is installed and doctor found a fault: here there is no Excel.
        run: |
          for time in first second; do
            ${{ matrix.start }} install.${{ matrix.suffix }} </dev/null || [ $? = 2 ]
          done
          ${{ matrix.start }} uninstall.${{ matrix.suffix }} </dev/null

  libreoffice-and-wine:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 90
    steps:
      - run: apt-get update && apt-get install -y git python3-venv
      - uses: actions/checkout@v4
      - run: bash .ci/run

# The suite on real machines of each system and CPU. .ci/run has the checks that need only one.
name: test

on:
  push:
    branches: [main]
  pull_request:
  # Compilers change when this repository does not, so it also runs each Monday.
  schedule:
    - cron: "17 5 * * 1"

permissions:
  contents: read

jobs:
  suite:
    strategy:
      fail-fast: false
      matrix:
        toolchain: [stable]
        machine:
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-musl }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15, target: aarch64-apple-darwin }
          - { os: macos-26, target: aarch64-apple-darwin }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: windows-2025, target: x86_64-pc-windows-msvc }
          - { os: windows-2025, target: x86_64-pc-windows-gnu }
          # Windows on Arm runs the x86_64 target under its emulator.
          - { os: windows-11-arm, target: x86_64-pc-windows-msvc }
        include:
          # The oldest supported compiler: rust-version in Cargo.toml.
          - toolchain: "1.95"
            machine: { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
    name: ${{ matrix.machine.target }} on ${{ matrix.machine.os }}, ${{ matrix.toolchain }}
    runs-on: ${{ matrix.machine.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    env:
      RUSTUP_TOOLCHAIN: ${{ matrix.toolchain }}
      CARGO_BUILD_TARGET: ${{ matrix.machine.target }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal --target "$CARGO_BUILD_TARGET"
      - run: cargo test --no-fail-fast
      - run: .ci/run examples

  # A patch depends on how the compiler names, passes and drops things, so a change there is better heard of early.
  upcoming:
    strategy:
      fail-fast: false
      matrix:
        toolchain: [beta, nightly]
    name: ${{ matrix.toolchain }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    env:
      RUSTUP_TOOLCHAIN: ${{ matrix.toolchain }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal
      - run: cargo test --no-fail-fast
      # The expected messages are stable's, so this checks that no caller is missed and that no more is refused.
      - run: TOOLCHAIN="+$RUSTUP_TOOLCHAIN" .ci/profiles
        if: ${{ !cancelled() }}

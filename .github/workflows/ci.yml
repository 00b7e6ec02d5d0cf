name: CI

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    container:
      image: node:20-bookworm
      # The tests mount disks, and need an init that reaps the processes that they kill.
      options: --privileged --init
      volumes:
        - /dev:/dev
    steps:
      - uses: actions/checkout@v5
        with:
          # Earlier releases are built from the history.
          fetch-depth: 0
      # The checkout belongs to the runner's user, and the tests run git with homes of their own.
      - run: chown -R root:root .
      - run: .ci/run

  macos:
    runs-on: macos-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
      - run: brew install age rclone tmux
      - run: npm ci --no-audit
      - run: npm test
      - name: The main job, on a real exFAT image
        if: ${{ !cancelled() }}
        run: npm run test:long -- test/project/played-mac test/destinations/apple-double

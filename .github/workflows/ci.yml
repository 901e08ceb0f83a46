name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: '17 3 * * *'

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          # The chaos run and the upgrade tests build the last release from the history.
          fetch-depth: 0
      # The oldest Node that may run npm here. Scripts run on the Node in package.json.
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - run: npm install --global npm@11
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cache/quadrille
            ~/.m2/repository
          key: servers-${{ hashFiles('libs/stack/src/servers/*.ts') }}
          restore-keys: servers-
      # With it, .ci/run installs Postgres 17, and 14 for the test of the oldest version supported.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
      - if: github.event_name == 'schedule'
        run: npm run test:soak && npm run test:mutations

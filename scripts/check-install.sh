#!/usr/bin/env bash
# Installs the committed package each way that a user can, outside the checkout, and uses it.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

move() { # Backs up one home and restores it to another with the given command.
  local run; run=$(mktemp -d "$scratch/run.XXXXXX")
  mkdir -p "$run/old/notes" "$run/new"
  echo hello > "$run/old/notes/a.md"
  echo "main: {destination: ./bk, mappings: [{from: ~/notes, to: notes, pattern: '*.md'}]}" > "$run/refresh.yml"
  HOME="$run/old" XDG_STATE_HOME= "$@" backup "$run/refresh.yml"
  HOME="$run/new" XDG_STATE_HOME= "$@" restore "$run/refresh.yml"
  cmp "$run/old/notes/a.md" "$run/new/notes/a.md"
  HOME="$run/new" XDG_STATE_HOME= "$@" --help | grep restore > /dev/null
}

git clone --quiet "$project" clone
(cd clone && npm run demo)
tarball="$scratch/$(cd clone && npm pack --silent --pack-destination "$scratch" | tail -n 1)"
# TypeScript 7 no longer has the resolution that older projects use.
npm install --prefix typescript5 --no-audit --no-save typescript@5

for from in "$tarball" "git+file://$project"; do
  prefix=$(mktemp -d "$scratch/global.XXXXXX")
  npm install --global --no-audit --prefix "$prefix" "$from"
  move "$prefix/bin/computer-refresh"

  cd "$(mktemp -d "$scratch/local.XXXXXX")"
  echo '{"private": true}' > package.json
  npm install --no-audit "$from"
  move node_modules/.bin/computer-refresh
  echo "require('computer-refresh').cli()" > cli.cjs
  move node cli.cjs
  echo "import {cli} from 'computer-refresh'; await cli()" > cli.mjs
  move node cli.mjs
  bash "$project/scripts/check-types.sh" "$scratch/clone/node_modules" "$scratch/typescript5/node_modules"
done
echo 'Every way of installing works.'

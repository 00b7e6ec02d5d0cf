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
  cat > typed.mts <<'TS'
import {backup, loadConfig, restore, walk} from 'computer-refresh'
const config = await loadConfig('refresh.yml')
export const codes: number[] = [(await backup(config, {dryRun: true})).exitCode, (await restore(config)).exitCode]
export const paths: string[] = (await walk('.')).items.map((item) => item.path)
// @ts-expect-error The options are typed.
await backup(config, {dryRun: 'yes'})
TS
  "$scratch/clone/node_modules/.bin/tsc" --noEmit --strict --module nodenext --target es2022 \
    --typeRoots "$scratch/clone/node_modules/@types" --types node typed.mts
done
echo 'Every way of installing works.'

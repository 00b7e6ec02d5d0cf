#!/usr/bin/env bash
# In a folder that has the package installed: compiles users of it, as modules and as CommonJS.
# The arguments are the node_modules folders of this project and of TypeScript 5.
set -euo pipefail
own=$1 older=$2

body=$(
  cat <<'TS'
export async function use(options: library.BackupOptions, rules: library.Rule[]) {
  const config: library.Config = await library.loadConfig('refresh.yml')
  const codes: number[] = [(await library.backup(config, options)).exitCode, (await library.restore(config)).exitCode]
  const paths: string[] = (await library.walk('.', {rules})).items.map((item) => item.path)
  // @ts-expect-error The options are typed.
  await library.backup(config, {dryRun: 'yes'})
  await library.cli(['--help'])
  return {codes, paths}
}
TS
)
for file in imports.mts imports.cts; do printf '%s\n' "import * as library from 'computer-refresh'" "$body" > "$file"; done
printf '%s\n' "import library = require('computer-refresh')" "$body" > requires.cts

compile() {
  "$1/.bin/tsc" --noEmit --strict --target es2022 --typeRoots "$own/@types" --types node "${@:2}"
}
for modules in "$own" "$older"; do
  for kind in node16 nodenext; do compile "$modules" --module "$kind" imports.mts imports.cts requires.cts; done
done
compile "$older" --module commonjs --moduleResolution node10 imports.cts requires.cts

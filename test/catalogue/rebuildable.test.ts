import {expect, test} from 'vitest'
import {isHarmless, isKnownSetting} from '../../src/catalogue/known-paths.js'
import {machineBoundOf} from '../../src/catalogue/machine-bound.js'
import {exec} from '../support/needs.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const TAG = 'Signature: 8a477f597d28d172789f06886806bc55\n'
const files = (text) =>
  Object.fromEntries(
    text
      .trim()
      .split(/\s+/)
      .map((name) => [name, 'x']),
  )

function homeWith(tree, rebuildable = true) {
  const world = makeWorld()
  const rules = [{rebuildable, action: 'exclude', ...(!rebuildable && {'only-for': 'file'})}]
  world.config({all: {destination: 'backup', mappings: [{from: '~', to: 'home', rules}]}})
  return world.machine('old').write(tree)
}

async function saved(home) {
  const {stderr} = await home.ok(['backup'])
  return {
    stderr,
    names: filesIn(home.world.path('backup/home'))
      .filter((name) => !name.includes('.git/'))
      .sort(),
  }
}

test('leaves out what there is evidence for, and nothing else', async () => {
  const rebuildable = {
    ...files(`
      web/node_modules/a/i.js web/.next/x rust/target/debug/a java/target/a.jar gradle/build/classes/A.class
      net/obj/project.assets.json net/bin/Debug/a.dll php/vendor/autoload.php go1/vendor/modules.txt
      ruby/vendor/bundle/g ios/Pods/a ios/.build/a dart/.dart_tool/a ex/deps/a ex/_build/a hs/dist-newstyle/a
      c/build/CMakeCache.txt c/build/a.o tf/.terraform/providers/p py/.venv/pyvenv.cfg py/.venv/bin/python
      py/__pycache__/a.pyc flat/lib/python3.12/site-packages/a.py tagged/a .cache/a/b .cache/huggingface/hub/m
      .local/pipx/logs/cmd.log Library/Logs/pipx/cmd.log
      Library/Caches/a .var/app/org.a/cache/a snap/a/common/.cache/a .config/Slack/GPUCache/a
      .rustup/toolchains/a/b .cargo/bin/rg .m2/repository/org/lib/1/a.jar .vscode/extensions/a.b-1/x`),
    'tagged/CACHEDIR.TAG': TAG,
  }
  const valuable = {
    ...files(`
      web/package.json web/dist/a rust/Cargo.toml rust/target/deploy/a-keypair.json java/pom.xml gradle/build.gradle
      gradle/build/release.sh net/a.csproj net/bin/run.sh php/composer.json go1/go.mod ruby/Gemfile ruby/vendor/mine.rb
      ios/Podfile ios/Package.swift dart/pubspec.yaml ex/mix.exs hs/a.cabal c/CMakeLists.txt tf/main.tf
      tf/.terraform/terraform.tfstate py/.venv/notes.txt py/__pycache__/notes.txt flat/pyvenv.cfg flat/main.py
      flat/bin/mine inbuild/CMakeCache.txt inbuild/CMakeLists.txt Documents/build/a Documents/node_modules/a
      Documents/target/a Documents/.cache/a Documents/Cache/a Documents/Preferences forged/CACHEDIR.TAG forged/a
      .cache/huggingface/token .cache/zsh/history .config/Slack/Preferences .local/share/Trash/files/a
      .local/share/uv/credentials/credentials.toml .cargo/bin/mine go/bin/mine miniconda3/envs/a/notes
      .m2/repository/my/lib/maven-metadata-local.xml .m2/repository/my/lib/1/a.jar .vscode/extensions/mine/x`),
    'CACHEDIR.TAG': TAG,
    '.cargo/.crates.toml':
      '[v1]\n"ripgrep 1.0.0 (registry+https://a.test)" = ["rg"]\n"m 1.0.0 (path+file:///m)" = ["mine"]',
    '.vscode/extensions/extensions.json': JSON.stringify([{relativeLocation: 'a.b-1', metadata: {source: 'gallery'}}]),
  }
  const home = homeWith({...rebuildable, ...valuable})
  expect((await saved(home)).names).toEqual(Object.keys(valuable).sort())

  const evidence = 'node_modules lies beside package.json'
  const args = ['explain', 'refresh.yml', home.path('web/node_modules/a/i.js')]
  expect((await home.run(args)).stdout).toContain(`because ${evidence}`)
  const [{findings}] = (await home.run([...args, '--json'])).json().labels
  expect(findings[0].rule.rebuildable).toEqual({kind: 'Node packages', evidence})
})

test('databases, keys and .env files in build output are saved, but not those that packages ship', async () => {
  const valuable = {
    ...files(`
      net/a.csproj net/bin/Debug/net8.0/app.db net/bin/Debug/net8.0/app.db-wal
      rust/Cargo.toml rust/target/release/.env web/package.json web/.next/standalone/data/tls.key
      c/CMakeLists.txt c/build/run/scores.sqlite`),
    'net/bin/Debug/net8.0/store': 'SQLite format 3\0',
  }
  const rebuildable = files(`
    net/bin/Debug/net8.0/a.dll net/bin/Debug/net8.0/a rust/target/release/a web/node_modules/geo/cities.db
    web/.next/standalone/node_modules/a/test.pem c/build/CMakeCache.txt`)
  const home = homeWith({...valuable, ...rebuildable})
  const {stdout} = await home.ok(['files', 'refresh.yml'])
  const listed = Object.keys({...valuable, ...rebuildable}).filter((name) => stdout.includes(`${name}\n`))
  expect(listed).toEqual(Object.keys(valuable))
})

test.each(['.venv', 'tools'])('in the venv %s, what no package or the venv itself made is saved', async (venv) => {
  const inVenv = (tree) => Object.fromEntries(Object.entries(tree).map(([name, each]) => [`${venv}/${name}`, each]))
  const valuable = inVenv(files('bin/deploy bin/python-helper lib/mine/a.py lib/python3.12/notes.txt'))
  const home = homeWith({
    ...valuable,
    ...inVenv({
      ...files('pyvenv.cfg bin/activate bin/black lib/python3.12/site-packages/black/a.py'),
      'lib/python3.12/site-packages/black-1.dist-info/RECORD': 'black/a.py,,\n../../../bin/black,sha256=a,1\n',
      'bin/python': {link: process.execPath},
      lib64: {link: 'lib'},
    }),
  })
  expect((await saved(home)).names).toEqual(Object.keys(valuable).sort())
})

test("audit does not ask for the interpreter that a venv's link leads to", async () => {
  const world = makeWorld().write({'python/bin/python3': 'x'})
  world.config({all: {destination: 'backup', mappings: [{from: '~', to: 'home'}]}})
  const link = {link: world.path('python/bin/python3')}
  const home = world.machine('old').write({...files('tools/pyvenv.cfg tools/notes.txt'), 'tools/bin/python': link})
  const linksAskedFor = async () =>
    (await home.run(['audit', '--json'])).json().findings.flatMap(({kind, path}) => (kind === 'link' ? path : []))
  expect(await linksAskedFor()).toEqual([])
  home.write({'tools/bin/mine': link})
  expect(await linksAskedFor()).toEqual([home.path('tools/bin/mine')])
})

test('what git tracks is never rebuildable, nor is anything where git cannot say', async () => {
  const valuable = files(`
    app/package.json app/node_modules/own/a.js app/node_modules/own/b.js broken/package.json broken/node_modules/a
    broken/.git`)
  const home = homeWith({...valuable, ...files('app/node_modules/own/untracked app/node_modules/other/a')})
  exec('git', ['init', '-q', home.path('app')])
  exec('git', ['-C', home.path('app'), 'add', '-f', 'node_modules/own/a.js', 'node_modules/own/b.js'])
  const {names, stderr} = await saved(home)
  expect(names).toEqual(Object.keys(valuable).sort())
  expect(stderr).toContain('~/broken: cannot tell what git tracks here')
})

test('`rebuildable: false` matches the rest', async () => {
  const home = homeWith(files('a/package.json a/node_modules/b/c'), false)
  expect((await saved(home)).names).toEqual(['a/node_modules/b/c'])
})

test('the catalogue knows machine-bound files and harmless settings by their paths', () => {
  const at = (path) => `${process.env.HOME}/${path}`
  expect(machineBoundOf(at('Library/Keychains/a/b.db'))).toEqual({
    root: at('Library/Keychains'),
    what: 'the login keychain',
  })
  expect(machineBoundOf(at('.config/monitors.xml'))?.what).toBe('the display layout')
  expect(['.dropbox-notes', 'a/.Xauthority', '.zshrc'].map(at).filter(machineBoundOf)).toEqual([])
  const paths = ['.config/nvim/a.lua', '.ssh/config', '.config/zsh/.zsh_history', '.config', 'Notes/a'].map(at)
  expect(paths.map(isHarmless)).toEqual([true, false, false, false, false])
  expect(['bin', 'bin/a', '.config/i3/scripts', '.config/i3/scripts/a'].map(at).filter(isHarmless)).toEqual([])
  expect(paths.map(isKnownSetting)).toEqual([true, true, true, false, false])
})

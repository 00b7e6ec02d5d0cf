// Caches and toolchains, known by the place that their system or manager gives them. Only the folders that hold
// nothing else are listed: beside them, a manager keeps its settings, its credentials and the script that a shell
// sources. The Trash, logs, virtual machines, conda's environments and ~/go/bin are left out on purpose.
import {dirname} from 'node:path'
import {readDirectory} from '../../system/disk.js'
import {childPath, withTilde} from '../../system/paths.js'
import {holds, type Sort, textOf} from './evidence.js'

/** Tools are known to keep these in the folder for caches, and cannot make them again. */
const VALUABLE_IN_CACHES = [
  'huggingface/stored_tokens',
  'huggingface/accelerate',
  'JetBrains/*/LocalHistory',
  'Google/AndroidStudio*/LocalHistory',
  'keepassxc',
  'lm-studio',
  'rclone/vfs*',
  'rclone/bisync',
  '*history',
  '*/*history',
  '*/token',
  '*/credentials*',
]

const RUSTUP_PROGRAMS =
  'rustup rustc rustdoc rustfmt rls rust-analyzer rust-gdb rust-gdbgui rust-lldb cargo cargo-clippy cargo-fmt cargo-miri clippy-driver'

/** What rustup put in ~/.cargo/bin, and what cargo recorded as installed from a registry. */
function recordedByCargo(bin: string): string[] {
  const records = textOf(dirname(bin), '.crates.toml').matchAll(/\((?:registry|sparse)\+[^)]*\)" = \[([^\]]*)\]/g)
  const installed = [...records].flatMap(([, names = '']) => names.match(/[^\s",]+/g) ?? [])
  return [...installed, ...(holds(bin, 'rustup') ? RUSTUP_PROGRAMS.split(' ') : [])]
}

/** What `mvn install` put in the repository may exist nowhere else. */
function installedByHand(repository: string, below = ''): string[] {
  const children = readDirectory(childPath(repository, below))
  if (children.some(({name}) => name === 'maven-metadata-local.xml')) return [below || '*']
  return children.flatMap((child) =>
    child.isDirectory() ? installedByHand(repository, childPath(below, child.name)) : [],
  )
}

/** The extensions that the editor recorded as downloaded from its marketplace. */
function fromMarketplace(extensions: string): string[] {
  const records: {relativeLocation?: string; metadata?: {source?: string}}[] = JSON.parse(
    textOf(extensions, 'extensions.json') || '[]',
  )
  return records.flatMap(({relativeLocation, metadata}) => (metadata?.source === 'gallery' && relativeLocation) || [])
}

const where =
  (what: string): Sort['evidence'] =>
  (folder) =>
    `${withTilde(folder)} is where ${what}`

const downloads = (tool: string, ...places: string[]): Placed => ({
  places,
  kind: 'cache',
  evidence: where(`${tool} keeps what it downloads or builds again`),
})

const toolchain = (manager: string, ...places: string[]): Placed => ({
  places,
  kind: 'toolchain',
  evidence: where(`${manager} installs its toolchains`),
})

/** home-places.ts says where the places start. The last name of each has no `*`. */
type Placed = Sort & {places: readonly string[]}

export const PLACED: readonly Placed[] = [
  {
    places: [
      '$CACHE',
      '.var/app/*/cache',
      'snap/*/*/.cache',
      'Library/Containers/*/Data/Library/Caches',
      'Library/Group Containers/*/Library/Caches',
    ],
    kind: 'cache',
    evidence: where('programs keep their caches'),
    except: VALUABLE_IN_CACHES,
  },
  {...downloads('npm', '.npm'), only: ['_*', 'anonymous-cli-metrics.json']},
  downloads('Yarn', '.yarn/berry/cache', '.yarn/berry/metadata'),
  downloads('pnpm', '.pnpm-store', '$DATA/pnpm/store', 'Library/pnpm/store'),
  downloads('Bun', '.bun/install/cache'),
  downloads('node-gyp', '.node-gyp', '.electron-gyp'),
  downloads('nvm', '.nvm/.cache'),
  downloads('Cargo', '.cargo/registry', '.cargo/git'),
  downloads('rustup', '.rustup/downloads', '.rustup/tmp', '.rustup/update-hashes'),
  downloads('Go', 'go/pkg/mod', 'go/pkg/sumdb'),
  {...downloads('Maven', '.m2/repository'), except: (folder) => installedByHand(folder)},
  downloads('Maven', '.m2/wrapper'),
  downloads('Gradle', '.gradle/caches', '.gradle/wrapper', '.gradle/daemon', '.gradle/native', '.gradle/jdks'),
  downloads('sbt', '.ivy2/cache', '.sbt/boot'),
  downloads('NuGet', '.nuget/packages', '$DATA/NuGet/http-cache', '$DATA/NuGet/v3-cache'),
  downloads('conda', '.conda/pkgs', 'miniconda3/pkgs', 'anaconda3/pkgs', 'miniforge3/pkgs', 'mambaforge/pkgs'),
  downloads('Bundler', '.bundle/cache', '.gem/specs'),
  downloads('Composer', '.composer/cache'),
  downloads('CocoaPods', '.cocoapods/repos/trunk'),
  downloads('pub', '.pub-cache/hosted', '.pub-cache/hosted-hashes', '.pub-cache/git'),
  downloads('Hex', '.hex/packages'),
  downloads('Cabal', '.cabal/packages', '.cabal/store'),
  downloads('Stack', '.stack/pantry', '.stack/snapshots'),
  downloads('opam', '.opam/download-cache'),
  downloads('Julia', '.julia/packages', '.julia/artifacts', '.julia/compiled'),
  downloads('Terraform', '.terraform.d/plugin-cache'),
  downloads('kubectl', '.kube/cache', '.kube/http-cache'),
  downloads('minikube', '.minikube/cache'),
  downloads('Android Studio', '.android/cache', '.android/build-cache'),
  downloads('VS Code', '.vscode-server/bin', '.vscode-server/cli/servers'),
  {...downloads('ccache', '.ccache'), except: ['ccache.conf']},
  downloads(
    'Xcode',
    'Library/Developer/Xcode/DerivedData',
    'Library/Developer/Xcode/iOS DeviceSupport',
    'Library/Developer/Xcode/watchOS DeviceSupport',
    'Library/Developer/CoreSimulator/Caches',
  ),
  toolchain('nvm', '.nvm/versions', '$CONFIG/nvm/versions'),
  toolchain('fnm', '$DATA/fnm/node-versions', '$MAC/fnm/node-versions'),
  toolchain('Volta', '.volta/tools/image', '.volta/tools/inventory'),
  toolchain('rustup', '.rustup/toolchains'),
  toolchain('pyenv', '.pyenv/versions'),
  toolchain('uv', '$DATA/uv/python'),
  toolchain('rbenv', '.rbenv/versions'),
  toolchain('RVM', '.rvm/rubies', '.rvm/archives'),
  toolchain('SDKMAN!', '.sdkman/candidates'),
  toolchain('dotnet-install', '.dotnet/sdk', '.dotnet/shared', '.dotnet/packs'),
  toolchain('GHCup', '.ghcup/ghc', '.ghcup/hls', '.ghcup/cache'),
  toolchain('Stack', '.stack/programs'),
  toolchain('asdf', '.asdf/installs', '.asdf/downloads'),
  toolchain('mise', '$DATA/mise/installs', '$DATA/mise/downloads'),
  toolchain('Mason', '$DATA/nvim/mason'),
  {
    ...toolchain("Android's SDK manager", 'Android/Sdk', 'Library/Android/sdk'),
    only: 'build-tools cmake cmdline-tools emulator ndk platform-tools platforms sources system-images tools'.split(
      ' ',
    ),
  },
  {
    // Asking pipx for its list writes one, so a backup that held them could never be up to date.
    places: ['.local/pipx/logs', '$DATA/pipx/logs', '.local/state/pipx/log', 'Library/Logs/pipx'],
    kind: 'cache',
    evidence: where('pipx logs each of its runs'),
  },
  {
    places: ['$DATA/pipx/venvs', '.local/pipx/venvs', '$MAC/pipx/venvs', '$DATA/uv/tools'],
    kind: 'Python tools',
    evidence: where('pipx or uv installs programs'),
    // uv has no other record of what it installed.
    except: ['*/uv-receipt.toml'],
  },
  {
    places: ['.cargo/bin'],
    kind: 'Rust programs',
    evidence: () => 'rustup or cargo recorded installing it',
    only: recordedByCargo,
  },
  {
    places: ['.vscode', '.vscode-insiders', '.vscode-oss', '.vscode-server', '.cursor'].map(
      (top) => `${top}/extensions`,
    ),
    kind: 'editor extensions',
    evidence: () => 'the editor recorded downloading it from its marketplace',
    only: fromMarketplace,
  },
]

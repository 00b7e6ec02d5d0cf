// The tools that look for their settings in one folder on Linux and in another on macOS.
import {platform} from '../system/platform/platform.js'
import {placesOf} from './home-places.js'

interface Folders {
  tool: string
  /** home-places.ts says where the paths start. */
  linux: string
  darwin: string
  /** On a Mac it reads the Linux folder too: always, or where XDG_CONFIG_HOME is set. */
  onMacToo?: 'always' | 'by-xdg'
}

const inApp = (tool: string, folder: string, onMacToo?: Folders['onMacToo']): Folders => ({
  tool,
  linux: `$CONFIG/${folder}`,
  darwin: `$MAC/${folder}`,
  onMacToo,
})

const FOLDERS: readonly Folders[] = [
  inApp('VS Code', 'Code/User'),
  inApp('VS Code Insiders', 'Code - Insiders/User'),
  inApp('VSCodium', 'VSCodium/User'),
  inApp('Cursor', 'Cursor/User'),
  inApp('JetBrains IDEs', 'JetBrains'),
  {tool: 'Sublime Text', linux: '$CONFIG/sublime-text/Packages/User', darwin: '$MAC/Sublime Text/Packages/User'},
  {tool: 'Ghostty', linux: '$CONFIG/ghostty', darwin: '$MAC/com.mitchellh.ghostty', onMacToo: 'always'},
  inApp('Nushell', 'nushell', 'by-xdg'),
  inApp('lazygit', 'lazygit', 'by-xdg'),
  inApp('Jujutsu', 'jj', 'always'),
  inApp('GitLab CLI', 'glab-cli', 'always'),
  inApp('SOPS', 'sops', 'by-xdg'),
  {tool: 'mkcert', linux: '$DATA/mkcert', darwin: '$MAC/mkcert'},
  inApp('DigitalOcean CLI', 'doctl'),
  {tool: 'Helm', linux: '$CONFIG/helm', darwin: 'Library/Preferences/helm', onMacToo: 'by-xdg'},
  inApp('k9s', 'k9s', 'by-xdg'),
  inApp('ngrok', 'ngrok'),
  {tool: 'pnpm', linux: '$CONFIG/pnpm', darwin: 'Library/Preferences/pnpm', onMacToo: 'by-xdg'},
  inApp('pip', 'pip', 'always'),
  inApp('Poetry', 'pypoetry'),
  inApp('rustfmt', 'rustfmt'),
  inApp('Go', 'go'),
  {tool: 'Clang tools', linux: '$CONFIG/clangd', darwin: 'Library/Preferences/clangd'},
  {tool: 'Fonts', linux: '$DATA/fonts', darwin: 'Library/Fonts'},
]

/** Absolute paths in this machine's home. */
export interface SettingsFolder {
  tool: string
  /** Where this system looks. */
  here: string
  /** Where the other one does. */
  there: string
  /** This system reads `there` as well, so nothing needs to move. */
  readsBoth: boolean
}

export function settingsFolders(): SettingsFolder[] {
  return FOLDERS.map(({tool, linux, darwin, onMacToo}) => {
    const [onLinux, onMac] = [placesOf(linux), placesOf(darwin)[0] as string]
    if (!platform().libraryFolder) return {tool, here: onLinux[0] as string, there: onMac, readsBoth: false}
    const there = onLinux.at(-1) as string
    const followsXdg = onMacToo === 'by-xdg' && Boolean(process.env.XDG_CONFIG_HOME) && onLinux.length === 1
    return {tool, here: onMac, there, readsBoth: onMacToo === 'always' || followsXdg}
  })
}

// What works on one system only, and so is of no use after a move between macOS and Linux.
import {placesOf} from './home-places.js'
import {TOOLS} from './tools.js'

export type System = 'darwin' | 'linux'

export const SYSTEM_NAMES: Readonly<Record<System, string>> = {darwin: 'macOS', linux: 'Linux'}

const TOOLS_OF: Record<System, readonly string[]> = {
  darwin: [
    'iTerm2',
    'Terminal.app',
    'Xcode',
    'Karabiner-Elements',
    'Hammerspoon',
    'Rectangle',
    'AeroSpace',
    'yabai and skhd',
  ],
  linux: ['foot', 'Konsole', 'i3', 'Sway', 'Hyprland', 'Waybar', 'Rofi', 'Default applications', 'GNOME Keyring'],
}

/** By what they are. The first that holds a path names it. */
const PLACES_OF: Record<System, Record<string, readonly string[]>> = {
  darwin: {
    'launchd jobs': ['Library/LaunchAgents'],
    'the login keychain': ['Library/Keychains'],
    applications: ['Applications'],
    "other applications' data": ['Library'],
  },
  linux: {
    'systemd units': ['$CONFIG/systemd', '$DATA/systemd'],
    'programs that start at login': ['$CONFIG/autostart'],
    "the desktop's settings and launchers": ['$CONFIG/dconf', '$DATA/gnome-shell', '$DATA/applications'],
    "Flatpak and Snap applications' data": ['.var/app', '$DATA/flatpak', 'snap'],
  },
}

/** The absolute paths that only this system has a use for. */
export function placesOnlyFor(system: System): {what: string; path: string}[] {
  const ofTools = TOOLS.filter(({name}) => TOOLS_OF[system].includes(name)).map(
    ({name, settings = [], secrets = []}) => [name, [...settings, ...secrets]] as const,
  )
  return [...ofTools, ...Object.entries(PLACES_OF[system])].flatMap(([what, paths]) =>
    paths.flatMap(placesOf).map((path) => ({what, path})),
  )
}

/** How a compiled program starts: Mach-O, for one processor or several, and ELF. */
export const PROGRAM_STARTS: Record<System, readonly string[]> = {
  darwin: ['cffaedfe', 'cefaedfe', 'cafebabe0000000'],
  linux: ['7f454c46'],
}

/** What a line of a setting may ask for that only this system has. */
export const LINES_ONLY_FOR: Record<System, readonly {what: string; line: RegExp; unless?: RegExp; fix: string}[]> = {
  darwin: [
    {
      what: 'UseKeychain',
      line: /^\s*UseKeychain\b/i,
      unless: /^\s*IgnoreUnknown\b.*UseKeychain/im,
      fix: 'ssh refuses to start with it. Add `IgnoreUnknown UseKeychain` as the first line.',
    },
    {what: 'the macOS keychain', line: /\bosxkeychain\b/, fix: 'Choose another credential helper.'},
    {
      what: 'pinentry-mac',
      line: /\bpinentry-(?:mac|touchid)\b/,
      fix: 'Name a pinentry program that is installed here.',
    },
    {
      what: 'paths of macOS and its Homebrew',
      line: /\/opt\/homebrew\b|\/usr\/local\/(?:Cellar|Homebrew|bin\/brew)\b|[\s"'=:]\/Applications\/|\/Library\/(?:Application|Group)/,
      fix: 'Point these lines at what is installed here.',
    },
    {
      what: 'commands of macOS',
      line: /\b(?:pbcopy|pbpaste|osascript|launchctl|reattach-to-user-namespace)\b|--apple-(?:use|load)-keychain/,
      fix: 'Replace them, as with wl-copy or xclip for pbcopy.',
    },
  ],
  linux: [
    {
      what: "Linux's keyring",
      line: /(?:helper\s*=.*\blibsecret\b|"credsStore":\s*"secretservice")/,
      fix: 'Choose osxkeychain in its place.',
    },
    {what: "Linux's pinentry", line: /\/usr\/bin\/pinentry/, fix: 'Name a pinentry program that is installed here.'},
    {
      what: "paths of Linux's Homebrew",
      line: /\/home\/linuxbrew\b/,
      fix: 'Point these lines at what is installed here.',
    },
    {
      what: 'commands of Linux',
      line: /\b(?:xclip|xsel|wl-copy|wl-paste|xdg-open|systemctl|gsettings)\b/,
      fix: 'Replace them, as with pbcopy for xclip, or open for xdg-open.',
    },
  ],
}

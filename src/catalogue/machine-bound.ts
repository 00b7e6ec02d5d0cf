import {forThisHome, placesOf, wildcardSource} from './home-places.js'

const CHROMIUM_LOCKS = ['$APP/*', '$APP/*/*'].flatMap((profile) =>
  ['Lock', 'Cookie', 'Socket'].map((name) => `${profile}/Singleton${name}`),
)

/** By what they are. home-places.ts says where the paths start. */
const MACHINE_BOUND: Readonly<Record<string, readonly string[]>> = {
  'the display layout': [
    '$CONFIG/monitors.xml*',
    '$CONFIG/cinnamon-monitors.xml*',
    '$CONFIG/kwinoutputconfig.json',
    '$CONFIG/xfce4/xfconf/xfce-perchannel-xml/displays.xml',
    '$DATA/kscreen',
  ],
  "the desktop's session": [
    '.Xauthority',
    '.ICEauthority',
    '.xsession-errors*',
    '.dbus',
    '$CONFIG/ibus/bus',
    '$CONFIG/session',
    '$DATA/xorg',
    '$DATA/sddm',
    '$DATA/gvfs-metadata',
    '$DATA/recently-used.xbel',
    'Library/Saved Application State',
  ],
  'the sound devices': [
    '.pulse-cookie',
    '.esd_auth',
    '$CONFIG/pulse/cookie',
    '$CONFIG/pulse/*.tdb',
    '$CONFIG/pulse/*-default-s*',
    '$CONFIG/pulse/*-runtime',
    '.local/state/wireplumber',
  ],
  "the running desktop's database of settings": ['$CONFIG/dconf/user'],
  "a sync client's own state": [
    '.dropbox',
    '.dropbox-dist',
    '$APP/maestral',
    '$DATA/maestral',
    '$APP/Nextcloud',
    '$DATA/Nextcloud',
    '$CONFIG/onedrive/items.sqlite3*',
    '$CONFIG/syncthing',
    '.local/state/syncthing',
    '$MAC/Syncthing',
    '$MAC/Dropbox',
    '$MAC/OneDrive',
    '$MAC/Google/DriveFS',
    '$MAC/CloudDocs',
    '$MAC/FileProvider',
    'Library/Preferences/Nextcloud',
    'Library/Group Containers/*.OneDrive*',
    'Library/Group Containers/*.com.getdropbox.dropbox*',
  ],
  'the login keychain': ['$DATA/keyrings', '$DATA/kwalletd', 'Library/Keychains'],
  "the system's accounts and permissions": [
    'Library/Accounts',
    'Library/IdentityServices',
    'Library/Preferences/MobileMeAccounts.plist',
    '$MAC/com.apple.TCC',
    '$MAC/iCloud',
  ],
  "settings for one Mac's hardware": ['Library/Preferences/ByHost', '.CFUserTextEncoding'],
  "the index of this machine's files": ['$DATA/baloo', '$DATA/tracker', 'Library/Metadata/CoreSpotlight'],
  'the lock or seed of a running program': [
    ...CHROMIUM_LOCKS,
    '.mozilla/firefox/*/lock',
    '.thunderbird/*/lock',
    '.gnupg/random_seed',
    '.gnupg/.#lk*',
    '.gnupg/public-keys.d/.#lk*',
    '.gnupg/public-keys.d/*.lock',
  ],
  "an editor's record of the extensions installed here": [
    '.vscode*/extensions/extensions.json',
    '.cursor/extensions/extensions.json',
  ],
}

/** `root` is the catalogue's file or folder that holds the path. */
type MachineBound = {root: string; what: string}

/** Gives `machineBoundOf` for a caller with many paths, since finding out which home this is costs more than the test. */
export const machineBoundFinder = forThisHome(() => {
  const patterns = Object.entries(MACHINE_BOUND).map(([what, paths]) => ({
    what,
    pattern: new RegExp(`^(?:${paths.flatMap(placesOf).map(wildcardSource).join('|')})(?=/|$)`),
  }))
  const any = new RegExp(`^(?:${patterns.map(({pattern}) => pattern.source).join('|')})`)
  return (path: string): MachineBound | undefined => {
    for (const {what, pattern} of any.test(path) ? patterns : []) {
      const root = pattern.exec(path)?.[0]
      if (root !== undefined) return {root, what}
    }
    return undefined
  }
})

/** What an absolute path is, if it is machine-bound. */
export const machineBoundOf = (path: string): MachineBound | undefined => machineBoundFinder()(path)

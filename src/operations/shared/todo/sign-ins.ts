import fs from 'node:fs'
import {placesOf} from '../../../catalogue/home-places.js'
import {SIGN_INS, type SignIn} from '../../../catalogue/sign-ins.js'
import {statIfPresent} from '../../../system/disk.js'
import {ifAble} from '../../../system/errors.js'

export interface PendingSignIn {
  name: string
  how: string
  /** The time of each file that signing in writes, as the restore left it; 0 if it was not there. */
  logins: Record<string, number>
}

/** What a restore knows of an absolute path. */
export interface RestoredPlaces {
  isInBackup(path: string): boolean
  isKeptOut(path: string): boolean
}

const timeOf = (path: string): number => ifAble(() => statIfPresent(path))?.mtimeMs ?? 0

function serves({isVoid}: SignIn, login: string): boolean {
  if (isVoid) return ifAble(() => !isVoid(fs.readFileSync(login, 'utf8'))) ?? false
  return ifAble(() => fs.readdirSync(login).length > 0) ?? fs.existsSync(login)
}

/** For a backup that another machine made. In a dry run, a login that would be restored is taken to serve. */
export function signInsAfter({isInBackup, isKeptOut}: RestoredPlaces, dryRun: boolean): PendingSignIn[] {
  return SIGN_INS.flatMap((signIn) => {
    const {name, how, when} = signIn
    const signs = signIn.signs.flatMap(placesOf).filter(isInBackup)
    const logins = (signIn.logins ?? []).flatMap(placesOf)
    if (signs.length === 0 || (when && signs.some(isKeptOut) !== (when === 'kept out'))) return []
    if (logins.some((login) => serves(signIn, login) || (dryRun && isInBackup(login)))) return []
    return {name, how, logins: Object.fromEntries(logins.map((login) => [login, timeOf(login)]))}
  })
}

export function isSignedIn({logins}: PendingSignIn): boolean {
  return Object.entries(logins).some(([path, time]) => ![0, time].includes(timeOf(path)))
}

import fs from 'node:fs'
import {placesOf} from '../../../catalogue/home-places.js'
import {SIGN_INS, type SignIn} from '../../../catalogue/sign-ins.js'
import {ifAble} from '../../../system/errors.js'
import {type Times, timesOf} from './times.js'

export interface PendingSignIn {
  name: string
  how: string
  /** What signing in writes. */
  logins: Times
}

/** What a restore knows of an absolute path. */
export interface RestoredPlaces {
  isInBackup(path: string): boolean
  isKeptOut(path: string): boolean
}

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
    return {name, how, logins: timesOf(logins)}
  })
}

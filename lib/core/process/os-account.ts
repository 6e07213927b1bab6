import { userInfo } from 'node:os';

let account: string | undefined;

/** Returns the name of the account that the process runs under. */
export function osAccount(): string {
  try {
    return (account ??= userInfo().username);
  } catch {
    // A container often runs under a user id that has no name.
    return (account = process.env.USER ?? String(process.getuid?.() ?? ''));
  }
}

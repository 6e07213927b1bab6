import { maskCards } from './card.js';
import { maskEmails } from './email.js';
import { maskIbans } from './iban.js';
import { maskIps } from './ip.js';
import { PRESET_NAMES, type PresetName } from './names.js';

/** Each function runs in linear time, and masking its result again changes nothing. */
export const PRESETS: Readonly<Record<PresetName, (text: string) => string>> = {
  email: maskEmails,
  iban: maskIbans,
  card: maskCards,
  ip: maskIps,
};

/** Returns the masks of the chosen presets, in the order in which they must run. */
export function presetMasks(chosen: readonly PresetName[]): ((text: string) => string)[] {
  return PRESET_NAMES.filter((name) => chosen.includes(name)).map((name) => PRESETS[name]);
}

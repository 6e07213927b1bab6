/** A kind of personal data that has a ready-made mask. */
export type PresetName = 'email' | 'card' | 'iban' | 'ip';

/** They run in this order, since an IBAN's groups of digits can look like a card number. */
export const PRESET_NAMES: readonly PresetName[] = ['email', 'iban', 'card', 'ip'];

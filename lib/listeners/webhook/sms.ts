/** The characters outside the default alphabet of GSM 03.38 and its extension table. */
const NOT_GSM = /[^\n\r -_a-~£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà€]/gu;
/** The characters of the extension table, which count as two each. */
const EXTENDED = /[[\\\]^{|}~€]/g;

function gsmReplacement(character: string): string {
  if (/[`´‘’‚′]/.test(character)) return "'";
  if (/[“”„«»]/.test(character)) return '"';
  if (/[\p{Pd}−•]/u.test(character)) return '-';
  // Decomposition expands an ellipsis or a ligature, and separates a letter from its accent.
  const plain = character.normalize('NFKD').replace(/[\p{M}\p{Cf}]/gu, '');
  return plain.replace(NOT_GSM, '?');
}

/** Converts text to the GSM alphabet. With any other character, an SMS holds 70 instead of 160. */
export function toGsm(text: string): string {
  return text.normalize('NFC').replace(NOT_GSM, gsmReplacement);
}

/** Returns the length of GSM text as an SMS counts it. */
export function smsLength(text: string): number {
  return text.length + (text.match(EXTENDED)?.length ?? 0);
}

import { toGsm } from './sms.js';

/** The markup that a receiver reads in texts. */
export type Markup = 'none' | 'slack' | 'markdown' | 'html' | 'sms';

export const ZERO_WIDTH_SPACE = '\u200b';

/** Slack's mrkdwn has no escape for these, so a character that looks alike takes their place. */
const LOOK_ALIKES = { '*': '\u2217', _: '\u02cd', '~': '\u223c', '`': '\u02cb' };
/**
 * Matches one of those characters where it can start formatting. Inside a word, as in `order_id`,
 * it cannot.
 */
const FORMATTING_START = /(?<![\p{L}\p{N}])[*_~](?=\S)|`/gu;
/** Matches an `@` that can start a mention, but not the one in an e-mail address. */
const MENTION = /(?<![a-z\d])@|@(?=$|channel|everyone|here)/gi;

/** Escapes `&`, `<` and `>` as HTML entities. */
export function escapeEntities(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** A backslash does not stop a mention such as @everyone, but an invisible space does. */
function escapeMentions(text: string): string {
  return text.replace(MENTION, `@${ZERO_WIDTH_SPACE}`);
}

function escapeInlineMarkdown(text: string): string {
  return text.replace(/[\\`*_~|[\]<>#]/g, '\\$&');
}

/**
 * Replaces a formatting character only if a later one could close it, so `_id` and `SELECT *` stay
 * exact.
 */
function escapeSlackFormatting(text: string): string {
  const last: Record<string, number> = {};
  return text.replace(FORMATTING_START, (mark, index: number) =>
    index < (last[mark] ??= text.lastIndexOf(mark))
      ? LOOK_ALIKES[mark as keyof typeof LOOK_ALIKES]
      : mark,
  );
}

/**
 * Escapes Markdown for a reader that allows a backslash before any punctuation. It also prevents
 * lists, emoji codes and bare links, inside which a backslash would be shown.
 */
export function escapeMarkdown(text: string): string {
  const escaped = escapeInlineMarkdown(text)
    .replace(/^( *\d*)([-+.)])(?= |--|$)/gm, '$1\\$2')
    .replace(/:(?=\/\/|[\w\\+-]{1,64}:)/g, '\\:');
  return escapeMentions(escaped);
}

/** For each markup, the function that keeps a value from becoming a link, a mention or a tag. */
export const ESCAPES: Readonly<Record<Markup, (text: string) => string>> = {
  none: (text) => text,
  slack: (text) => escapeMentions(escapeEntities(escapeSlackFormatting(text))),
  html: (text) => escapeEntities(text).replaceAll('"', '&quot;').replaceAll("'", '&#39;'),
  markdown: (text) => escapeInlineMarkdown(text).replaceAll('@', `@${ZERO_WIDTH_SPACE}`),
  sms: toGsm,
};

/** Returns the markup of the chat service at a URL, or `none` if the host is not a known one. */
export function markupAt(url: string): Markup {
  const { hostname } = new URL(url);
  if (hostname === 'hooks.slack.com') return 'slack';
  return isDiscordHost(hostname) ? 'markdown' : 'none';
}

export function isDiscordHost(hostname: string): boolean {
  return /(?:^|\.)discord(?:app)?\.com$/.test(hostname);
}

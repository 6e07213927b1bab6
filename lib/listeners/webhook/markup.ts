import { toGsm } from './sms.js';

/** The markup that a receiver reads in texts. */
export type Markup = 'none' | 'slack' | 'markdown' | 'html' | 'sms';

export const ZERO_WIDTH_SPACE = '\u200b';

/** Slack's mrkdwn has no escape for these, so a character that looks alike takes their place. */
const LOOK_ALIKES = { '*': '\u2217', _: '\u02cd', '~': '\u223c', '`': '\u02cb' };
/** Where one of them can open a span. Inside a word, as in `order_id`, it cannot. */
const SPAN_OPENER = /(?<![\p{L}\p{N}])[*_~](?=\S)|`/gu;
/** An `@` that can start a mention, which that of an e-mail address cannot. */
const MENTION = /(?<![a-z\d])@|@(?=$|channel|everyone|here)/gi;

/** `&`, `<` and `>` as entities. */
export function entities(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** A backslash does not stop a mention such as @everyone, but an invisible space does. */
function withoutMentions(text: string): string {
  return text.replace(MENTION, `@${ZERO_WIDTH_SPACE}`);
}

function withoutInlineMarkdown(text: string): string {
  return text.replace(/[\\`*_~|[\]<>#]/g, '\\$&');
}

/** Only an opener that a later mark could close is replaced, so `_id` and `SELECT *` stay exact. */
function withoutSpans(text: string): string {
  const last: Record<string, number> = {};
  return text.replace(SPAN_OPENER, (mark, index: number) =>
    index < (last[mark] ??= text.lastIndexOf(mark))
      ? LOOK_ALIKES[mark as keyof typeof LOOK_ALIKES]
      : mark,
  );
}

/**
 * For Markdown in which a backslash may precede any punctuation. It also stops lists, emoji codes
 * and bare links, inside which a backslash would be shown.
 */
export function withoutMarkdown(text: string): string {
  const escaped = withoutInlineMarkdown(text)
    .replace(/^( *\d*)([-+.)])(?= |--|$)/gm, '$1\\$2')
    .replace(/:(?=\/\/|[\w\\+-]{1,64}:)/g, '\\:');
  return withoutMentions(escaped);
}

/** For each markup, what keeps a logged value from being read as a link, a mention or a tag. */
export const ESCAPES: Readonly<Record<Markup, (text: string) => string>> = {
  none: (text) => text,
  slack: (text) => withoutMentions(entities(withoutSpans(text))),
  html: (text) => entities(text).replaceAll('"', '&quot;').replaceAll("'", '&#39;'),
  markdown: (text) => withoutInlineMarkdown(text).replaceAll('@', `@${ZERO_WIDTH_SPACE}`),
  sms: toGsm,
};

/** The markup of the chat service at a URL, where its host tells. */
export function markupAt(url: string): Markup {
  const { hostname } = new URL(url);
  if (hostname === 'hooks.slack.com') return 'slack';
  return isDiscordHost(hostname) ? 'markdown' : 'none';
}

export function isDiscordHost(hostname: string): boolean {
  return /(?:^|\.)discord(?:app)?\.com$/.test(hostname);
}

import {
  escapeEntities,
  escapeMarkdown,
  ESCAPES,
  isDiscordHost,
  ZERO_WIDTH_SPACE,
} from './markup.js';

type PresetName = 'slack' | 'discord' | 'teams';

/** The body and the limits that a chat service requires. */
export interface Preset {
  /** Returns the body that shows `text`. */
  payload(text: string): unknown;
  /** Escapes logged values in that body. */
  readonly escapeText: (text: string) => string;
  /** Escapes logged values in the user's own `json`, where the service reads markup. */
  readonly escapeMarkup: (text: string) => string;
  readonly maxLength: number;
  /** The least time between two messages. */
  readonly spacingMs: number;
  /** Query parameters that are added to the URL. */
  readonly query?: Readonly<Record<string, string>>;
  /** The least wait after a 404. */
  readonly notFoundWaitMs?: number;
}

const SUPPRESS_EMBEDS = 4;

/** An Adaptive Card expands `{{DATE(...)}}` and `{{TIME(...)}}` in any text. */
function escapeCardFunctions(text: string): string {
  return text.replace(/\{\{(?=DATE|TIME)/g, `{${ZERO_WIDTH_SPACE}{`);
}

/** Each preset, by its name. */
export const PRESETS: Readonly<Record<PresetName, Preset>> = {
  slack: {
    // The block is what the channel shows, and `text` is what a notification shows.
    payload: (text) => ({
      text,
      mrkdwn: false,
      unfurl_links: false,
      unfurl_media: false,
      blocks: [{ type: 'section', text: { type: 'plain_text', text, emoji: false } }],
    }),
    escapeText: escapeEntities,
    escapeMarkup: ESCAPES.slack,
    maxLength: 3000,
    spacingMs: 1000,
  },
  discord: {
    payload: (content) => ({ content, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS }),
    escapeText: escapeMarkdown,
    escapeMarkup: escapeMarkdown,
    maxLength: 2000,
    // Discord states its limit in the headers of each answer.
    spacingMs: 0,
    // Without it, Discord answers 204 even for a message that it does not save.
    query: { wait: 'true' },
    // Discord restricts a client that keeps calling a deleted webhook.
    notFoundWaitMs: 3_600_000,
  },
  teams: {
    // A TextRun shows its text as it is, where a TextBlock would read Markdown.
    payload: (text) => ({
      type: 'message',
      attachments: [
        {
          contentType: 'application/vnd.microsoft.card.adaptive',
          contentUrl: null,
          content: {
            type: 'AdaptiveCard',
            version: '1.2',
            body: [{ type: 'RichTextBlock', inlines: [{ type: 'TextRun', text }] }],
          },
        },
      ],
    }),
    escapeText: escapeCardFunctions,
    escapeMarkup: (text) => escapeCardFunctions(escapeMarkdown(text)),
    // Within the limit of 28 KB even if each character is spelled as a six-byte JSON escape.
    maxLength: 4000,
    spacingMs: 500,
  },
};

/**
 * Returns the preset that applies. A Discord URL gets one by default, because Discord refuses the
 * plain `{ text }`.
 */
export function presetOf(options: {
  url: string;
  preset?: PresetName;
  json?: object;
  form?: object;
}): Preset | undefined {
  const { url, preset, json, form } = options;
  if (preset) return PRESETS[preset];
  const { hostname, pathname } = new URL(url);
  // A Discord URL that ends in /slack takes Slack's body.
  const isDiscord = isDiscordHost(hostname) && !/\/slack\/?$/.test(pathname);
  return isDiscord && !json && !form ? PRESETS.discord : undefined;
}

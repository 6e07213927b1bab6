import type { EndpointOptions } from '../../delivery/http/options.js';

/** JSON data in which each string is a template. */
export type JsonTemplate =
  | string
  | number
  | boolean
  | null
  | readonly JsonTemplate[]
  | { readonly [key: string]: JsonTemplate };

/** The settings of `{ type: 'webhook' }`, which makes one request for each entry. */
export interface WebhookListenerOptions extends EndpointOptions {
  /** Default: `POST`. */
  method?: 'POST' | 'PUT' | 'PATCH';
  /**
   * The chat service at `url`. It sets the body, the escaping, the longest text and the pace.
   * Default: `discord` for a Discord URL with no `json` or `form`, and otherwise none.
   */
  preset?: 'slack' | 'discord' | 'teams';
  /** The template of the message, without `json` or `form`. Default: `{severity} {category}: {message}`. */
  text?: string;
  /** A JSON body. Default, unless there is a `form`: the preset's, or else `{ text }`. */
  json?: readonly JsonTemplate[] | { readonly [key: string]: JsonTemplate };
  /** A URL-encoded body, with a template for each field. */
  form?: Readonly<Record<string, string>>;
  /** The markup that the receiver reads in texts, so that logged values are kept from acting as it. Default: by the preset or the host. */
  escape?: 'none' | 'slack' | 'markdown' | 'html' | 'sms';
  /** The most characters in one text of the body; a longer one is cut. Default: the preset's, or no limit. */
  maxLength?: number;
}

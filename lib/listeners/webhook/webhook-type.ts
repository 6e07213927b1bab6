import {
  checkEndpoint,
  destinationOf,
  endpointFields,
  type EndpointOptions,
} from '../../delivery/http/options.js';
import type { FormatOptions } from '../../formatters/options.js';
import { resolveTemplate } from '../../formatters/resolve-format.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { invalidValue } from '../../schema/messages.js';
import { SettingError } from '../../schema/options-error.js';
import { isRecord } from '../../schema/plain-data.js';
import { wholeNumber } from '../../schema/quantities.js';
import { table } from '../../schema/shapes.js';
import { choice, text } from '../../schema/values.js';
import { type ListenerType, remoteType } from '../listener-type.js';
import { presetOf, PRESETS } from './presets.js';
import {
  type BodySettings,
  type JsonTemplate,
  webhookBody,
  type WebhookBody,
} from './webhook-body.js';
import { WebhookListener, type WebhookSettings } from './webhook-listener.js';

/**
 * The settings of `{ type: 'webhook' }`, which makes one request for each entry.
 *
 * @example
 * const alerts = { type: 'webhook', url, preset: 'slack', level: 'error' };
 */
export interface WebhookListenerOptions extends EndpointOptions {
  /** Default: `POST`. */
  method?: 'POST' | 'PUT' | 'PATCH';
  /**
   * The chat service at `url`. It sets the body, the escaping, the longest text and the rate.
   * Default: `discord` for a Discord URL with no `json` or `form`, and otherwise none.
   */
  preset?: 'slack' | 'discord' | 'teams';
  /**
   * The message's template, without `json` or `form`. Default: `{severity} {category}: {message}`.
   */
  text?: string;
  /** A JSON body. Default, unless there is a `form`: the preset's, or else `{ text }`. */
  json?: readonly JsonTemplate[] | { readonly [key: string]: JsonTemplate };
  /** A URL-encoded body, with a template for each field. */
  form?: Readonly<Record<string, string>>;
  /**
   * The markup that the receiver reads in texts. Logged values are escaped for it. Default: that of
   * the preset or of the host.
   */
  escape?: 'none' | 'slack' | 'markdown' | 'html' | 'sms';
  /**
   * The most characters in one text of the body. A longer text is cut. Default: the preset's limit,
   * or none.
   */
  maxLength?: number;
}

type JsonBody = NonNullable<WebhookListenerOptions['json']>;

const DEFAULT_METHOD = 'POST';
const DEFAULT_TEXT = '{severity} {category}: {message}';
const MAX_JSON_DEPTH = 32;

/** The queue is short, because a thousand late messages are of little use to a reader. */
const DELIVERY = { batch: { entries: 1, interval: 0 }, queue: { entries: 1000 } };

/** Makes one request for each entry, for chat services and the like. */
export function webhookType(): ListenerType {
  return remoteType({
    fields: () => ({
      ...endpointFields(),
      method: optional(
        choice(['POST', 'PUT', 'PATCH'], 'a method with a body'),
        `Default: ${DEFAULT_METHOD}.`,
      ),
      preset: optional(choice(['slack', 'discord', 'teams']), 'The chat service at the URL.'),
      text: optional(text(), `The message's template. Default: ${DEFAULT_TEXT}`),
      json: optional(jsonField(), 'A JSON body, in which each string is a template.'),
      form: optional(table(text({ empty: true })), 'A form body, with a template for each field.'),
      escape: optional(
        choice(['none', 'slack', 'markdown', 'html', 'sms']),
        'The markup that logged values must not act as.',
      ),
      maxLength: optional(wholeNumber({ min: 1 }), 'The most characters in one text of the body.'),
    }),
    check(options, formats) {
      checkBody(options);
      checkEndpoint(options);
      bodyOf(withDefaults(options), formats);
    },
    create(options, context) {
      const settings = withDefaults(options);
      const spacing = settings.preset?.spacingMs ?? 0;
      return {
        listener: new WebhookListener(settings, bodyOf(settings, context)),
        destination: destinationOf(options.url),
        deliveryDefaults: { ...DELIVERY, batch: { ...DELIVERY.batch, spacing } },
        oneAtATime: true,
      };
    },
  });
}

function withDefaults(options: WebhookListenerOptions): WebhookSettings & BodySettings {
  const preset = presetOf(options);
  const {
    method = DEFAULT_METHOD,
    text = DEFAULT_TEXT,
    maxLength = preset?.maxLength ?? Infinity,
  } = options;
  return { ...options, preset, method, text, maxLength };
}

function bodyOf(settings: BodySettings, formats: FormatOptions): WebhookBody {
  return webhookBody(settings, (template, path, encode) =>
    resolveTemplate(template, formats, path, { lineBreaks: 'keep', encode }),
  );
}

function checkBody(options: WebhookListenerOptions): void {
  const { json, form, text, preset, maxLength = 0 } = options;
  if (json && form) {
    throw new SettingError(['form'], 'a request has one body; give either json or form');
  }
  if (preset && form) {
    throw new SettingError(
      ['form'],
      `${preset} takes JSON; give text or json, or leave out preset`,
    );
  }
  if (text !== undefined && (json ?? form)) {
    const own = json ? 'json' : 'form';
    throw new SettingError(['text'], `it has no effect beside ${own}; put the template in ${own}`);
  }
  const limit = preset && !json ? PRESETS[preset].maxLength : Infinity;
  if (maxLength > limit) {
    throw new SettingError(
      ['maxLength'],
      `${maxLength} is too long for ${preset}; give up to ${limit}`,
    );
  }
}

function jsonField(): Field<JsonBody> {
  return scalar(
    { kind: 'json', schema: { anyOf: [{ type: 'object' }, { type: 'array' }] } },
    (input) =>
      input && typeof input === 'object' && isJson(input, 0) ? (input as JsonBody) : undefined,
    (input) =>
      invalidValue(input, 'an object or list of JSON data', 'write it like { text: "{message}" }'),
  );
}

function isJson(value: unknown, depth: number): boolean {
  if (Array.isArray(value) || isRecord(value)) {
    return depth < MAX_JSON_DEPTH && Object.values(value).every((each) => isJson(each, depth + 1));
  }
  return value === null || ['string', 'boolean'].includes(typeof value) || Number.isFinite(value);
}

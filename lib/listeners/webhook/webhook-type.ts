import { checkRequest, destinationOf, requestFields } from '../../delivery/http/options.js';
import type { FormatOptions } from '../../formatters/options.js';
import { resolveTemplate } from '../../formatters/resolve-format.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { refusal } from '../../schema/messages.js';
import { SettingError } from '../../schema/options-error.js';
import { isRecord } from '../../schema/plain-data.js';
import { wholeNumber } from '../../schema/quantities.js';
import { table } from '../../schema/shapes.js';
import { choice, text } from '../../schema/values.js';
import { type ListenerType, remoteType } from '../listener-type.js';
import type { WebhookListenerOptions } from './options.js';
import { presetOf, PRESETS } from './presets.js';
import { webhookBody, type WebhookBody } from './webhook-body.js';
import { WebhookListener } from './webhook-listener.js';

type JsonBody = NonNullable<WebhookListenerOptions['json']>;

const DEEPEST_JSON = 32;

/** People read these messages, and a thousand that are late are already of little use to them. */
const DELIVERY = { batch: { entries: 1, interval: 0 }, queue: { entries: 1000 } };

function isJson(value: unknown, depth: number): boolean {
  if (Array.isArray(value) || isRecord(value)) {
    return depth < DEEPEST_JSON && Object.values(value).every((each) => isJson(each, depth + 1));
  }
  return value === null || ['string', 'boolean'].includes(typeof value) || Number.isFinite(value);
}

function jsonField(): Field<JsonBody> {
  return scalar(
    { kind: 'json', schema: { anyOf: [{ type: 'object' }, { type: 'array' }] } },
    (input) =>
      input && typeof input === 'object' && isJson(input, 0) ? (input as JsonBody) : undefined,
    (input) =>
      refusal(input, 'an object or list of JSON data', 'write it like { text: "{message}" }'),
  );
}

function bodyOf(options: WebhookListenerOptions, formats: FormatOptions): WebhookBody {
  return webhookBody(options, (template, path, encode) =>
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
  const longest = preset && !json ? PRESETS[preset].maxLength : Infinity;
  if (maxLength > longest) {
    throw new SettingError(
      ['maxLength'],
      `${maxLength} is too long for ${preset}; give up to ${longest}`,
    );
  }
}

/** Makes one request for each entry, for chat services and the like. */
export function webhookType(): ListenerType {
  return remoteType({
    fields: () => ({
      ...requestFields(),
      method: optional(choice(['POST', 'PUT', 'PATCH'], 'a method with a body'), 'Default: POST.'),
      preset: optional(choice(['slack', 'discord', 'teams']), 'The chat service at the URL.'),
      text: optional(text(), "The message's template. Default: {severity} {category}: {message}"),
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
      checkRequest(options);
      bodyOf(options, formats);
    },
    create(options, context) {
      const body = bodyOf(options, context);
      const destination = destinationOf(options.url);
      const spacing = presetOf(options)?.spacingMs ?? 0;
      const deliveryDefaults = { ...DELIVERY, batch: { ...DELIVERY.batch, spacing } };
      return {
        listener: new WebhookListener(options, body),
        destination,
        deliveryDefaults,
        oneAtATime: true,
      };
    },
  });
}

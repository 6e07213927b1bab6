import {
  checkEndpoint,
  destinationOf,
  endpointFields,
  type EndpointOptions,
} from '../../delivery/http/options.js';
import { type Format, formatField } from '../../formatters/options.js';
import { resolveRemoteFormat } from '../../formatters/resolve-format.js';
import { optional } from '../../schema/field.js';
import { flag } from '../../schema/values.js';
import { type ListenerType, remoteType } from '../listener-type.js';
import { HttpListener } from './http-listener.js';

/** The settings of `{ type: 'http' }`, which posts batches as JSON lines. */
export interface HttpListenerOptions extends EndpointOptions {
  /** Compresses the body. Default: `false`. */
  gzip?: boolean;
  /** Default: the JSON line with the entry's `id`. */
  format?: Format;
}

/** Posts batches of lines to a URL. */
export function httpType(): ListenerType {
  return remoteType({
    fields: () => ({
      ...endpointFields(),
      gzip: optional(flag(), 'Compresses the body.'),
      format: optional(formatField(), "Default: the JSON line with the entry's id."),
    }),
    check(options, formats) {
      checkEndpoint(options);
      resolveRemoteFormat(options.format, formats);
    },
    create(options, context) {
      const format = resolveRemoteFormat(options.format, context);
      return {
        listener: new HttpListener({ ...options, format }),
        destination: destinationOf(options.url),
      };
    },
  });
}

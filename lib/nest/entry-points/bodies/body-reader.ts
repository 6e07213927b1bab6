import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Pipeline } from '../../../core/writer/pipeline.js';
import { type BodyText, loggedBody, readLimit, valueStart } from './body-text.js';
import { type ParsedRequest, RequestBody } from './request-body.js';
import { ResponseBody } from './response-body.js';

/** All that entry points use of this folder, which is loaded only if `requests.bodies` is set. */
export interface BodyReader {
  /** Whether an activity that went well has its bodies logged too. */
  readonly isAlways: boolean;
  watchRequest(request: ParsedRequest, message: IncomingMessage): RequestBody;
  watchResponse(response: ServerResponse): ResponseBody;
  /** Copies the start of a message's payload. */
  copy(payload: unknown): BodyText | undefined;
  /** Returns the masked and cut value of the property `key`. */
  logged(pipeline: Pipeline, key: string, body: BodyText | undefined): unknown;
}

/** `size` is the most bytes that are logged of one body. */
export function bodyReader(isAlways: boolean, size: number): BodyReader {
  const limit = readLimit(size);
  return {
    isAlways,
    watchRequest: (request, message) => new RequestBody(request, message, limit),
    watchResponse: (response) => new ResponseBody(response, limit),
    copy: (payload) => valueStart(payload, limit),
    logged: (pipeline, key, body) => body && loggedBody(pipeline, key, body, size),
  };
}

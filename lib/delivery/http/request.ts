import { type IncomingHttpHeaders, request as plainRequest } from 'node:http';
import { type RequestOptions, request as secureRequest } from 'node:https';
import { errorCode } from '../../store/file-bytes.js';

/** Enough to name each entry of a batch. The rest of a longer answer is not read. */
const MAX_ANSWER_SIZE = 1024 * 1024;

/** A server's answer. */
export interface RawAnswer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
  /** Why `body` is incomplete, if it is. */
  readonly incomplete: 'too long' | 'cut off' | undefined;
}

/** Makes one request. Its socket does not keep the process alive; the queue decides that. */
export function sendRequest(url: URL, options: RequestOptions, body: Buffer): Promise<RawAnswer> {
  return new Promise((resolve, reject) => {
    let answered = false;
    const request = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, options);
    request.on('socket', (socket) => socket.unref());
    request.on('error', (error) => {
      if (answered) return;
      // The server closed an idle connection just as it was used again, which is no outage.
      const stale = request.reusedSocket && errorCode(error) === 'ECONNRESET';
      if (stale && !options.signal?.aborted) resolve(sendRequest(url, options, body));
      else reject(error);
    });
    request.on('response', (response) => {
      answered = true;
      const chunks: Buffer[] = [];
      let size = 0;
      response.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        if ((size += chunk.length) > MAX_ANSWER_SIZE) response.destroy();
      });
      // A body that is cut off still counts as an answer. The `close` handler deals with it.
      response.on('error', () => undefined);
      response.on('close', () => {
        if (!request.writableFinished) request.destroy();
        const { statusCode: status = 0, headers } = response;
        const kept = Buffer.concat(chunks).toString('utf8', 0, MAX_ANSWER_SIZE);
        const incomplete =
          size > MAX_ANSWER_SIZE ? 'too long' : response.readableEnded ? undefined : 'cut off';
        resolve({ status, headers, body: kept, incomplete });
      });
    });
    request.on('close', () => {
      if (!answered) reject(new Error('the connection closed without an answer'));
    });
    request.end(body);
  });
}

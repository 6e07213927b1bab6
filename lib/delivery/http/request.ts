import { type IncomingHttpHeaders, request as plainRequest } from 'node:http';
import { type RequestOptions, request as secureRequest } from 'node:https';
import { errorCode } from '../../store/file-bytes.js';

/** Enough to name each entry of a batch. The rest of a longer answer is not read. */
const LONGEST_ANSWER = 1024 * 1024;

/** A server's answer. */
export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
  /** Why `body` is not all of it. */
  readonly lack: 'too long' | 'cut off' | undefined;
}

/** Makes one request. Its socket holds no process: the queue does that for as long as it should. */
export function exchange(url: URL, options: RequestOptions, body: Buffer): Promise<Answer> {
  return new Promise((resolve, reject) => {
    let answered = false;
    const request = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, options);
    request.on('socket', (socket) => socket.unref());
    request.on('error', (error) => {
      if (answered) return;
      // The server closed an idle connection just as it was used again, which is no outage.
      const stale = request.reusedSocket && errorCode(error) === 'ECONNRESET';
      if (stale && !options.signal?.aborted) resolve(exchange(url, options, body));
      else reject(error);
    });
    request.on('response', (response) => {
      answered = true;
      const chunks: Buffer[] = [];
      let size = 0;
      response.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        if ((size += chunk.length) > LONGEST_ANSWER) response.destroy();
      });
      // A body that breaks off is still an answer, and `close` says so.
      response.on('error', () => undefined);
      response.on('close', () => {
        if (!request.writableFinished) request.destroy();
        const { statusCode: status = 0, headers } = response;
        const kept = Buffer.concat(chunks).toString('utf8', 0, LONGEST_ANSWER);
        const lack =
          size > LONGEST_ANSWER ? 'too long' : response.readableEnded ? undefined : 'cut off';
        resolve({ status, headers, body: kept, lack });
      });
    });
    request.on('close', () => {
      if (!answered) reject(new Error('the connection closed without an answer'));
    });
    request.end(body);
  });
}

import { type HttpContext, HttpError } from '../serving/http-context.js';
import { PAGE_FILES } from './page-files.js';

const FILES: Readonly<Record<string, readonly [keyof typeof PAGE_FILES, type: string]>> = {
  '/': ['html', 'text/html'],
  '/page.js': ['script', 'text/javascript'],
  '/page.css': ['style', 'text/css'],
  '/icon.svg': ['icon', 'image/svg+xml'],
};

/** Answers with one of the page's files. */
export function servePageFile({ incoming, outgoing, subpath }: HttpContext): void {
  const file = FILES[subpath];
  if (file === undefined && subpath !== '') throw new HttpError(404, 'Not found');
  if (incoming.method !== 'GET' && incoming.method !== 'HEAD') {
    throw new HttpError(405, 'Use GET', { allow: 'GET, HEAD' });
  }
  if (file === undefined) {
    // Every address is relative, this one too, so that a proxy may add or strip any prefix.
    const [path = ''] = (incoming.url ?? '').split('?', 1);
    outgoing.writeHead(302, { location: `.${path.slice(path.lastIndexOf('/'))}/` }).end();
    return;
  }
  const text = PAGE_FILES[file[0]];
  outgoing.writeHead(200, {
    'content-type': `${file[1]}; charset=utf-8`,
    'content-length': Buffer.byteLength(text),
  });
  outgoing.end(text);
}

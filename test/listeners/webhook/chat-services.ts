/**
 * Stand-ins for chat services. Each refuses what the service's documentation says that it refuses,
 * and records what a channel would show and whom it would notify.
 */
import type { ServerResponse } from 'node:http';
import { type Received, startServer } from '../../delivery/harness.js';

export interface Shown {
  /** What a reader sees, without invisible spaces. */
  readonly text: string;
  /** Each piece of markup or mention that the service would act on. */
  readonly acted: string[];
}

type Service = (out: ServerResponse, request: Received, show: (shown: Shown) => void) => unknown;

const matches = (text: string, pattern: RegExp): string[] => text.match(pattern) ?? [];
const visible = (text: string) => text.replaceAll('\u200b', '');

/** Allows `limit` requests in each window, and returns what is left of it. */
function allowance(limit: number, windowMs: number) {
  let endsAt = 0;
  let used = 0;
  return () => {
    const now = performance.now();
    if (now >= endsAt) [endsAt, used] = [now + windowMs, 0];
    return { remaining: limit - ++used, seconds: Math.ceil(endsAt - now) / 1000 };
  };
}

function slackText(text: string, isMrkdwn: boolean, parsesNames: boolean): Shown {
  const spans = /(?<![a-z\d])([*_~])\S(?:.*?\S)?\1(?![a-z\d])|`[^`]+`|^>/gim;
  return {
    text: visible(text).replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&'),
    acted: [
      ...matches(text, /<[^>]*>/g),
      ...(isMrkdwn ? matches(text, spans) : []),
      ...(parsesNames ? matches(text, /(?<!\w)@[\w-]+/g) : []),
    ],
  };
}

function slack(limit: number): Service {
  const take = allowance(limit, 1000);
  return (out, { body }, show) => {
    const { text, blocks, mrkdwn, link_names: linksNames } = JSON.parse(body);
    if (take().remaining < 0) return out.writeHead(429, { 'retry-after': 1 }).end('rate_limited');
    if (!text && !blocks) return out.writeHead(400).end('no_text');
    const top = slackText(text ?? '', mrkdwn !== false, linksNames === true);
    const section = blocks?.[0].text;
    if (section && (section.text.length < 1 || section.text.length > 3000)) {
      return out.writeHead(400).end('invalid_blocks');
    }
    const isMrkdwn = section?.type === 'mrkdwn';
    const shown = section ? slackText(section.text, isMrkdwn, isMrkdwn && !section.verbatim) : top;
    show({ text: shown.text, acted: [...new Set([...top.acted, ...shown.acted])] });
    return out.end('ok');
  };
}

function markdownText(text: string): Shown {
  const unescaped = text.replace(/\\[^a-z\d\s]/gi, '\0');
  const markup = /[*_~`|[<]|^ *(?:[-+>#]|\d+\.) |:\w+:|https?:\/\//gm;
  return {
    text: visible(text.replace(/\\([^a-z\d\s])/gi, '$1')),
    acted: matches(unescaped, markup),
  };
}

function discord(limit: number): Service {
  const take = allowance(limit, 200);
  return (out, { body, url }, show) => {
    const { content, allowed_mentions: allowed } = JSON.parse(body);
    const { remaining, seconds } = take();
    out.setHeader('x-ratelimit-remaining', Math.max(remaining, 0));
    out.setHeader('x-ratelimit-reset-after', seconds);
    if (remaining < 0) return out.writeHead(429).end(JSON.stringify({ retry_after: seconds }));
    if (!content?.trim()) return out.writeHead(400).end('{"code":50006}');
    if (content.length > 2000) return out.writeHead(400).end('{"code":50035}');
    const { text, acted } = markdownText(content);
    const pings =
      allowed?.parse.length === 0 ? [] : matches(content, /@(?:everyone|here|[&!]?\d+>)/g);
    show({ text, acted: [...acted, ...pings] });
    const waits = new URL(url!, 'http://stand-in').searchParams.get('wait') === 'true';
    return waits ? out.end(JSON.stringify({ id: '1', content })) : out.writeHead(204).end();
  };
}

/** A connector, which answers 200 to everything. The size is measured both as sent and as UTF-16. */
function teams(limit: number): Service {
  const take = allowance(limit, 200);
  return (out, { body }, show) => {
    const fail = (status: number) =>
      out.end(`Microsoft Teams endpoint returned HTTP error ${status} with ContextId tcid=0`);
    if (take().remaining < 0) return fail(429);
    if (Math.max(Buffer.byteLength(body), body.length * 2) > 28_000) return fail(413);
    const { type, attachments: [{ contentType, content }] = [{}] } = JSON.parse(body);
    const isCard = contentType === 'application/vnd.microsoft.card.adaptive';
    if (type !== 'message' || !isCard || content.type !== 'AdaptiveCard') return fail(400);
    const [element] = content.body;
    const isRich = element.type === 'RichTextBlock';
    if (isRich && Number(content.version) < 1.2) return fail(400);
    const raw: string = isRich ? element.inlines[0].text : element.text;
    const { text, acted } = isRich ? { text: visible(raw), acted: [] } : markdownText(raw);
    show({ text, acted: [...acted, ...matches(raw, /\{\{(?:DATE|TIME)\(/g)] });
    return out.end('1');
  };
}

/** Starts a stand-in that allows `limit` requests in each of its windows. */
export async function startChat(name: 'slack' | 'discord' | 'teams', limit = 1000) {
  const server = await startServer();
  const service = { slack, discord, teams }[name](limit);
  const shown: Shown[] = [];
  server.answer = (out, request) => service(out, request, (each) => shown.push(each));
  return { server, shown, texts: () => shown.map(({ text }) => text) };
}

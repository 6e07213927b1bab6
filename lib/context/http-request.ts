/** The fields that are read from the requests of Node, Express and Fastify. */
export interface HttpRequest {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string | string[] | undefined>>;
  /** Follows the platform's setting for trusted proxies. */
  readonly ip?: string;
  readonly socket?: { readonly remoteAddress?: string };
  readonly user?: unknown;
  /** Express. */
  readonly route?: { readonly path?: unknown };
  /** Fastify. */
  readonly routeOptions?: { readonly url?: string };
  /** Fastify: Node's request, which is the one that middleware sees. */
  readonly raw?: HttpRequest;
}

/** Returns the pattern of the route that matched, once one has. */
export function routeOf(request: HttpRequest): string | undefined {
  const route = request.routeOptions?.url ?? request.route?.path;
  return typeof route === 'string' ? route : undefined;
}

/** Returns the id of a `request.user`: its `id`, `userId`, `sub` or `_id`. */
export function userIdOf(user: unknown): unknown {
  if (typeof user === 'string' || typeof user === 'number') return user;
  if (typeof user !== 'object' || user === null) return undefined;
  const { id, userId, sub, _id } = user as Record<string, unknown>;
  return id ?? userId ?? sub ?? _id;
}

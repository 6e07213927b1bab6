/** An error response from the API. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Calls the JSON API. The token goes in a header alone, and is kept for this tab only. */
export class Api {
  private readonly key = `logwright-token:${location.pathname}`;
  private token = '';

  constructor() {
    try {
      this.token = sessionStorage.getItem(this.key) ?? '';
    } catch {
      // Storage is blocked, so the token lasts until the page is loaded again.
    }
  }

  get hasToken(): boolean {
    return this.token !== '';
  }

  useToken(token: string): void {
    // What a header cannot hold is encoded, so that it is refused like any other wrong token.
    this.token = token.trim().replace(/[^!-~]/g, (each) => `%${each.charCodeAt(0).toString(16)}`);
    try {
      sessionStorage.setItem(this.key, this.token);
    } catch {
      // As above.
    }
  }

  /** Throws an `ApiError` unless the response is a success. */
  async call(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Response> {
    const headers = new Headers();
    if (this.hasToken) headers.set('authorization', `Bearer ${this.token}`);
    if (body) headers.set('content-type', 'application/json');
    const init = { method, headers, signal, body: body && JSON.stringify(body) };
    const response = await fetch(`api/${path}`, init);
    if (response.ok) return response;
    const answer = (await response.json().catch(() => null)) as { message?: string } | null;
    throw new ApiError(response.status, answer?.message ?? `The app answered ${response.status}`);
  }
}

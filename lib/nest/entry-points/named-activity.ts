import type { Level } from '../../core/entry/levels.js';
import type { Inbound } from '../../core/scope/span-bridge.js';
import type { App } from '../app/live-apps.js';
import type { BodyText } from './bodies/body-text.js';
import { type Bodies, type CallerHeaders, InboundActivity } from './inbound-activity.js';

/** An activity whose name is known when it opens. That is every kind except an HTTP request. */
export class NamedActivity extends InboundActivity {
  /** Whether it is a gRPC call with a stream in either direction. */
  isStream = false;
  private payload: BodyText | undefined = undefined;

  constructor(
    app: App,
    name: string,
    headers: CallerHeaders | undefined,
    private readonly source: Required<Inbound> & { readonly category: string },
  ) {
    super(app, name, headers, source);
  }

  /** Writes the closing entry, once. `requests.skip` is matched against `alias` too. */
  end(level?: Level, alias?: string): void {
    const { category, properties } = this.source;
    const { name } = this.operation;
    const { skips } = this.app.settings;
    const skipped = skips !== undefined && (skips(name) || (alias !== undefined && skips(alias)));
    this.close({ category, message: name, properties, level, skipped });
  }

  /** Keeps a message's payload for `requests.bodies`. Call it before pipes can change the payload. */
  keepPayload(payload: unknown): void {
    if (this.bodyReader === undefined || this.isStream) return;
    try {
      this.payload ??= this.bodyReader.copy(payload);
    } catch (error) {
      this.app.writer.pipeline.report('a payload could not be read, and was left out', error);
    }
  }

  protected namesOnceKnown(): readonly string[] {
    return [this.operation.name];
  }

  protected isLongLived(): boolean {
    return this.isStream;
  }

  protected readBodies(): Bodies {
    return { request: this.payload };
  }
}

import type { App } from '../app/live-apps.js';

/** A part of Nest that this library relies on, and that the installed release lacks. */
interface Missing {
  readonly missing: string;
  /** What does not work without it. */
  readonly effect: string;
  /** The package that should have it. */
  readonly update: string;
}

/** Reports what will not work, and which package to update. */
export function reportMissing(app: App, { missing, effect, update }: Missing): void {
  app.writer.pipeline.report(
    `${missing}, so ${effect}. Update ${update} and nestjs-logwright to their latest releases`,
  );
}

/** Reports that a server has no hooks, so that the interceptor must start messages' activities. */
export function reportMissingHooks(app: App): void {
  reportMissing(app, {
    missing: "a microservice's server has no processing hooks",
    effect: "a message's activity starts after its guards, and may not continue the sender's",
    update: '@nestjs/microservices',
  });
}

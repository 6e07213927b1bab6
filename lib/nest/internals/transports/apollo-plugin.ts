// Only a GraphQL driver knows an operation's name, why a query is not valid, and what a
// `@ResolveField` threw: Nest runs no interceptor or filter for those.
import { SetMetadata } from '@nestjs/common';
import type { App } from '../../app/live-apps.js';
import { recordOperation, type ResultError } from '../../entry-points/graphql.js';
import { InboundActivity } from '../../entry-points/inbound-activity.js';
import type { InjectorIndex } from '../injector-index.js';
import { METADATA_KEYS } from '../metadata-keys.js';
import { reportMissing } from '../report-missing.js';

interface ApolloRequest {
  readonly operationName?: unknown;
  readonly request: { readonly operationName?: unknown };
  readonly errors?: readonly ResultError[];
}

type Failure = { readonly error: unknown };

/** An Apollo plugin. It has the metadata of `@Plugin()`, since that package is optional. */
@SetMetadata(METADATA_KEYS.apolloPlugin, true)
export class ApolloPlugin {
  private isStarted = false;

  serverWillStart(): void {
    this.isStarted = true;
  }

  requestDidStart(): object {
    return {
      willSendResponse: ({ operationName, request, errors }: ApolloRequest): void =>
        recordOperation(operationName ?? request.operationName, errors),
    };
  }

  invalidRequestWasReceived({ error }: Failure): void {
    InboundActivity.current()?.fail(error);
  }

  contextCreationDidFail({ error }: Failure): void {
    InboundActivity.current()?.fail(error);
  }

  /** Reports a problem if the Apollo driver has started without finding this plugin. */
  check(app: App, index: InjectorIndex): void {
    if (this.isStarted || index.instanceNamed('ApolloDriver') === undefined) return;
    reportMissing(app, {
      missing: 'the Apollo driver did not find our plugin',
      effect: 'closing entries lack operationName and the errors of field resolvers',
      update: '@nestjs/apollo',
    });
  }
}

/**
 * The list of built-in destinations. To add one, make its folder as `listener-type.ts` describes,
 * and add three lines here:
 *
 * 1. Import its options type and its function. End the line with `// lazy`, so that only apps that
 *    use the destination load its code. (`console` is the default, and `memory` and `null` are small.)
 * 2. Add the options type to `LocalListenerTypes` or `RemoteListenerTypes`.
 * 3. Add the function to `LISTENER_TYPES`.
 *
 * Before a release, also export the options type from `index.ts`.
 */
import { type ConsoleListenerOptions, consoleType } from './console/console-type.js';
import {
  type FileListenerOptions,
  fileType,
  type XmlListenerOptions,
  xmlType,
} from './file/file-type.js'; // lazy
import { type HttpListenerOptions, httpType } from './http/http-type.js'; // lazy
import type { ListenerType } from './listener-type.js';
import { type MemoryListenerOptions, memoryType } from './memory/memory-type.js';
import { nullType } from './null/null-type.js';
import { type StoreListenerOptions, storeType } from './store/store-type.js'; // lazy
import { type SyslogListenerOptions, syslogType } from './syslog/syslog-type.js'; // lazy
import { type WebhookListenerOptions, webhookType } from './webhook/webhook-type.js'; // lazy

/** The settings of each built-in listener that writes on this machine, by its `type`. */
export interface LocalListenerTypes {
  console: ConsoleListenerOptions;
  file: FileListenerOptions;
  xml: XmlListenerOptions;
  store: StoreListenerOptions;
  memory: MemoryListenerOptions;
  null: Record<never, never>;
}

/** The settings of each built-in listener that sends over the network, by its `type`. */
export interface RemoteListenerTypes {
  http: HttpListenerOptions;
  webhook: WebhookListenerOptions;
  syslog: SyslogListenerOptions;
}

type TypeName = keyof LocalListenerTypes | keyof RemoteListenerTypes;

/** The function that defines each type. It is not called until the options name the type. */
export const LISTENER_TYPES: Readonly<Record<TypeName, () => ListenerType>> = {
  console: consoleType,
  file: fileType,
  xml: xmlType,
  store: storeType,
  memory: memoryType,
  null: nullType,
  http: httpType,
  webhook: webhookType,
  syslog: syslogType,
};

/** The type of the one listener that a writer has if its options name none. */
export const DEFAULT_LISTENER_TYPE = 'console';

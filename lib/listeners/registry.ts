import { type ConsoleListenerOptions, consoleType } from './console/console-type.js'; // lazy
import {
  type FileListenerOptions,
  fileType,
  type XmlListenerOptions,
  xmlType,
} from './file/file-type.js'; // lazy
import type { HttpListenerOptions } from './http/http-listener.js';
import { httpType } from './http/http-type.js'; // lazy
import type { ListenerType } from './listener-type.js';
import { type MemoryListenerOptions, memoryType } from './memory/memory-type.js';
import { nullType } from './null/null-type.js';
import { type StoreListenerOptions, storeType } from './store/store-type.js'; // lazy
import type { SyslogListenerOptions } from './syslog/options.js';
import { syslogType } from './syslog/syslog-type.js'; // lazy
import type { WebhookListenerOptions } from './webhook/options.js';
import { webhookType } from './webhook/webhook-type.js'; // lazy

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

/** Each function is called, and its folder loaded, when the options first name it. */
export const LISTENER_TYPES: Readonly<
  Record<keyof LocalListenerTypes | keyof RemoteListenerTypes, () => ListenerType>
> = {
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

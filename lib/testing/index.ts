export { type EntryPattern, LogRecorder } from './log-recorder.js';
export { LoggingTestingModule } from './logging-testing.module.js';
export {
  type ContractCase,
  type ContractOptions,
  type ContractSubject,
  listenerContract,
  type ReceivedEntry,
  type RestoreDestination,
} from './listener-contract.js';

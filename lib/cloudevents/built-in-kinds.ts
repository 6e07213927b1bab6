import { randomUUID } from 'node:crypto';
import { checkText, parseInteger } from './attribute-values.js';
import { EventKind } from './event-kind.js';
import { describeValue } from './validation-error.js';

/** The sequence extension. */
export interface SequenceExtension {
  sequence: string;
  sequencetype?: string;
}

/** The correlation extension. */
export interface CorrelationExtension {
  correlationid: string;
  /** The id of the event that caused this one. */
  causationid?: string;
}

/** The partitioning extension. */
export interface PartitionExtension {
  partitionkey: string;
}

/** The distributed tracing extension, which holds the headers of W3C Trace Context. */
export interface TracingExtension {
  traceparent: string;
  tracestate?: string;
}

/** The severity extension, with OpenTelemetry's numbers. */
export interface SeverityExtension {
  severitynumber: number;
  severitytext?: string;
}

const TRACEPARENT =
  /^(?:00(?=.{53}$)|(?!00|ff)[\da-f]{2})-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-|$)/;

/** Events in a sequence. With `sequencetype: 'Integer'` the first is 1, and each copy adds 1. */
export const sequential = new EventKind<
  unknown,
  SequenceExtension,
  { sequence?: string | number; sequencetype?: string }
>({
  extensions: {
    sequence: {
      type: 'string',
      required: true,
      default: ({ sequencetype }) => (sequencetype === 'Integer' ? '1' : undefined),
      // `| 0` wraps from 2147483647 to -2147483648, as the extension requires.
      next: (value, { sequencetype }) =>
        sequencetype === 'Integer' ? String((Number(value) + 1) | 0) : value,
      check: (value, { sequencetype }) =>
        sequencetype === 'Integer' && parseInteger(value) === undefined
          ? `${describeValue(value)} is not a 32-bit integer, as sequencetype says it is`
          : checkText(value),
    },
    sequencetype: { type: 'string', check: checkText },
  },
});

/** Related events. `correlationid` defaults to a random UUID, and a copy keeps it. */
export const correlated = new EventKind<
  unknown,
  CorrelationExtension,
  Partial<CorrelationExtension>
>({
  extensions: {
    correlationid: {
      type: 'string',
      required: true,
      default: () => randomUUID(),
      check: checkText,
    },
    causationid: { type: 'string', check: checkText },
  },
});

/** Events with a `partitionkey`, which brokers use to keep related events in order. */
export const partitioned = new EventKind<unknown, PartitionExtension>({
  extensions: { partitionkey: { type: 'string', required: true, check: checkText } },
});

/** Events with a `traceparent`, which identifies the trace that they were created in. */
export const traced = new EventKind<unknown, TracingExtension, Partial<TracingExtension>>({
  extensions: {
    traceparent: {
      type: 'string',
      required: true,
      check: (value) =>
        TRACEPARENT.test(value) ? undefined : `${describeValue(value)} is not a W3C traceparent`,
    },
    tracestate: { type: 'string' },
  },
});

/** Events with a severity. */
export const withSeverity = new EventKind<unknown, SeverityExtension>({
  extensions: {
    severitynumber: {
      type: 'integer',
      required: true,
      check: (value) => (value < 0 ? `${value} must not be negative` : undefined),
    },
    severitytext: { type: 'string', check: checkText },
  },
});

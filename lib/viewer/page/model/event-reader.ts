/** One server-sent event. */
export interface StreamEvent {
  readonly name: string;
  readonly data: string;
}

/**
 * Parses the viewer's server-sent events from chunks of text that may end anywhere. `EventSource`
 * is not used because it cannot send a header, and a token must not go in a URL.
 */
export function eventReader(): (text: string) => StreamEvent[] {
  let unfinished = '';
  let name = '';
  return (text) => {
    const [first = '', ...others] = text.split('\n');
    const lines = [unfinished + first, ...others];
    unfinished = lines.pop() ?? '';
    const events: StreamEvent[] = [];
    for (const line of lines) {
      if (line.startsWith('event: ')) name = line.slice('event: '.length);
      else if (line.startsWith('data: ')) events.push({ name, data: line.slice('data: '.length) });
    }
    return events;
  };
}

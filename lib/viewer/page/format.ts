const pad = (number: number, width = 2): string => String(number).padStart(width, '0');

/** `14:05:09.042`, in the browser's zone. */
export function clockText(time: number): string {
  const date = new Date(time);
  const clock = [date.getHours(), date.getMinutes(), date.getSeconds()].map((part) => pad(part));
  return `${clock.join(':')}.${pad(date.getMilliseconds(), 3)}`;
}

/** `2026-03-01 14:05:09.042`, in the browser's zone. */
export function dateTimeText(time: number): string {
  const date = new Date(time);
  return `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())} ${clockText(time)}`;
}

/** For a list: the time alone if it is today's, else `03-01 14:05:09`. */
export function listTimeText(time: number): string {
  const isToday = new Date(time).toDateString() === new Date().toDateString();
  return isToday ? clockText(time) : dateTimeText(time).slice(-18, -4);
}

/** `1,024`. */
export function numberText(count: number): string {
  return count.toLocaleString('en');
}

/** `1 entry`, `1,024 entries`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${numberText(count)} ${count === 1 ? one : many}`;
}

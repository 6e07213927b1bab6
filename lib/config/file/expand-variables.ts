import { show } from '../../schema/messages.js';

/**
 * Replaces `${NAME}` and `${NAME:-default}` from the environment, in one pass, so that a variable's
 * value stays text. `$${` gives `${`. Throws if a variable is unset and has no default.
 */
export function expandVariables(text: string, environment: NodeJS.ProcessEnv): string {
  return text.replace(/\$\$\{|\$\{([^}]*)(\}?)/g, (whole, inner?: string, closing?: string) => {
    if (inner === undefined) return '${';
    const [, name, fallback] = (closing && /^([A-Za-z_]\w*)(?::-(.*))?$/s.exec(inner)) || [];
    if (name === undefined || fallback?.includes('${')) {
      throw new Error(
        `${show(whole)} is not a variable; write \${NAME} or \${NAME:-default}, or $\${ for the text \${`,
      );
    }
    const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (fallback !== undefined) return value || fallback;
    if (value !== undefined) return value;
    throw new Error(
      `the environment variable ${name} is not set; set it, or write \${${name}:-default}`,
    );
  });
}

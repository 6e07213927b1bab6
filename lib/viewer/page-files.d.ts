/**
 * The page, compiled from ./page by scripts/build/viewer-page.js before each build and test run.
 */
export declare const PAGE_FILES: Readonly<Record<'html' | 'icon' | 'style' | 'script', string>>;

// `build.js` gives these their values.

/** The files in `sessions/`, by their names. */
declare const EXAMPLES: Record<string, string>;

/** The built-in sounds' file, and which of its pieces hold its tables. */
declare const FONT: { fileSize: number; pieceSize: number; tables: number[] };

// What the server sends, and what the modules hand to one another.

interface Term {
  kind: "iri" | "blank" | "literal" | "variable";
  text: string;
  language?: string;
  datatype?: string;
}

/** A prefix's name, without its colon, and its namespace. */
type Prefixes = Map<string, string>;

/** Each row stays a line of N-Triples terms until it is shown. */
interface Rows {
  columns: string[];
  lines: string[];
  isGraph: boolean;
  isCut: boolean;
}

interface Figures {
  mode: string;
  ms: number;
  join_bytes: number;
  added?: number;
  removed?: number;
  warnings?: string[];
}

interface Vocabulary {
  predicates: string[];
  classes: string[];
  prefixes: Prefixes;
  /** A few triples of each predicate, as IRIs; `object` is "" if it is none. */
  samples: { subject: string; predicate: string; object: string }[];
  /** A class for some of the samples' IRIs. */
  classOf: Map<string, string>;
}

interface Editor {
  text(): string;
  setText(text: string): void;
  /** Both count from 1, the column in characters. */
  markError(line: number, column: number, message: string): void;
  clearError(): void;
  focus(): void;
  /** Call it when the editor comes into view. */
  refresh(): void;
}

interface Pattern {
  triples: string[];
  core: string;
  tree: string;
  size: number;
  hits: number;
}

interface Template {
  pattern: string;
  runs: number;
  runs_needed: number;
}

interface Job {
  id: number;
  kind: string;
  state: string;
  seconds: number;
  text?: string;
  client?: string;
}

interface Interval {
  time: number;
  queries: number;
  mean_ms: number;
  join_bytes: number;
  parallel: number;
  redistributions: number;
}

interface Timeline {
  interval_seconds: number;
  now: number;
  points: Interval[];
}

interface Holdings {
  triples: number;
  named_graph_triples: number;
  replica_triples: number;
  terms: number;
  bytes: number;
}

interface Status extends Holdings {
  workers: number;
  placement: string;
  replication_ratio: number;
  gini: number;
  per_worker: Holdings[];
  patterns: Pattern[];
  warming: Template[];
  running: Job[];
  history: Timeline;
  server: { version: string; read_only: boolean; needs_token: boolean };
}

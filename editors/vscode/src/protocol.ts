// The server's additions to LSP, as docs/editors.md describes them.

export interface Position {
  line: number;
  character: number;
}

export interface Location {
  uri: string;
  range: { start: Position; end: Position };
}

/** The argument of every command. */
export interface Target {
  uri: string;
  name?: string;
  position?: Position;
}

export type Status =
  | "running"
  | "checking"
  | "inductive"
  | "not-inductive"
  | "unsafe"
  | "proved"
  | "unproved"
  | "unknown"
  | "cancelled"
  | "error";

export interface Conjunct {
  name: string;
  tla: string;
  role: "property" | "lemma" | "type";
  source: string | null;
  broken: boolean;
  location: Location | null;
}

/** `action` preserves `conjunct`, given `uses`. */
export interface Support {
  conjunct: string;
  action: string;
  uses: string[];
  location: Location | null;
}

export interface Trace {
  title: string;
  variables: string[];
  steps: { action: string; location: Location | null; values: string[] }[];
}

/** What the steps of `action` are in the refinement `property`. */
export interface Implementation {
  property: string;
  action: string;
  implements: string[];
  stutters: boolean;
}

export interface Report {
  status: Status;
  summary: string;
  /** The spec has changed since. */
  outdated: boolean;
  frame: number | null;
  clauses: number | null;
  conjuncts: Conjunct[];
  supports: Support[];
  traces: Trace[];
  implementations: Implementation[];
  notes: string[];
}

export interface ReportParams {
  uri: string;
  report: Report | null;
}

/** The request `tla-induct/askModel`. The notification `tla-induct/stopAsking` names its `call`. */
export interface AskParams {
  call: number;
  prompt: string;
  model: string | null;
  /** The server reads no more of the reply than this. */
  maxBytes: number;
}

export type AskResult = { kind: "text"; text: string } | { kind: "tooLong" | "failed"; message: string };

/** What the proof view sends to the extension. */
export type ViewMessage =
  | { kind: "ready" }
  | { kind: "reveal"; location: Location }
  | { kind: "cancel" }
  | { kind: "repair" };

export const STATUS_LABELS: Record<Status, string> = {
  running: "Running",
  checking: "Checking",
  inductive: "Inductive",
  "not-inductive": "Not inductive",
  unsafe: "Unsafe",
  proved: "Proved",
  unproved: "Not proved",
  unknown: "Unknown",
  cancelled: "Cancelled",
  error: "Error",
};

// What the program tells the set-up page, as src/setup/setup_page.cpp writes it.

import type { Picture, Plan, Point, Robot } from "../live/protocol";

export type Value = number | string | boolean | Value[];
/** By the cell's dotted keys. In an order, null takes a key out. */
export type Values = Record<string, Value | undefined>;
export type Keys = Record<string, Value | null>;

export interface Cell extends Plan {
  values: Values;
  simulated: boolean;
  picks: boolean;
  hasTool: boolean;
  swatches: { target: string | null; tool: string | null };
  cameras: string[];
  axes: ("x" | "y" | "z" | "phi")[];
  /** Those that have been taught, or that the model knows. */
  classes: string[];
}

export interface Device {
  address: string;
  name: string;
}

export type Devices = Record<"ports" | "cameras" | "boards", Device[]>;

export interface Finding {
  level: "ok" | "warning" | "problem";
  text: string;
}

/** What a simulated or emulated cell's user would see with their own eyes, in mm. */
export interface World {
  belt_running: boolean;
  cup_mm: Point;
  marks_mm: Point[];
  bins_mm: Record<string, Point>;
}

export interface News {
  file: string;
  /** Changes with the file; 0 while there is none. */
  revision: number;
  results: Record<string, Finding[] | undefined>;
  consented: boolean;
  /** The name of the result that is being worked on; "jog"; or empty. */
  job: string;
  stage: string;
  done: number;
  on: boolean;
  stopped: string;
  /** Why the last jog fell short. */
  refusal: string;
  /** The robot's time that a simulation has not waited for. */
  skippedS: number;
  hasRun: boolean;
  /** Unless `known`, it is drawn in the middle of its work box. */
  robot: (Robot & { known: boolean }) | null;
  touch: { marks: number; inView: number; touches: number; knowsNext: boolean } | null;
  scene: Partial<World> | null;
  cameras: Finding[][];
  pictures: Picture[];
}

// What the program tells the page, as src/live/live_state.cpp writes it. Places are in metres, in the
// cell's frame, with z up.

export type Point = [x: number, y: number, z: number];
export type Pixel = [u: number, v: number];

export interface Build {
  name: string;
  planar: boolean;
  /** The work box's eight corners; bit i of a corner's index is its side on axis i. */
  box: Point[];
  /** From the platform's centre to the tool's tip. */
  tip: Point;
}

export interface Bin {
  name: string;
  /** The class or colour of its parts. */
  kind: string;
  /** One, or a tray's pockets. */
  places: Point[];
  swatch: string | null;
}

/** What stands about the robots. */
export interface Layout {
  cameras: { name: string; at: Point; towards: Point }[];
  /** By the kind of their parts. */
  bins: Bin[];
  /** One with a length is a table. */
  belt: { centre: Point; angle: number; width: number; length: number | null } | null;
  cup: Point | null;
  partSize: number;
  cubeMm: number | null;
  /** Level rings about the robot's reach. */
  reach?: Point[][];
}

export interface Plan {
  /** Each motor bears its joint's number. */
  numbered?: boolean;
  robots: Build[];
  layout: Layout;
}

export interface Setup extends Plan {
  cell: string;
  task: string;
  drive: string;
  cameras: string[];
  /** The set-up page has started this run, and outlasts it. */
  inSetup: boolean;
  /** The names of the delays in a sample. */
  delays: string[];
  /** Empty unless the law can be switched. */
  laws: string[];
  /** Where a picked target would be saved, or null if none can be picked. */
  saveTo: string | null;
  skeleton: "browser" | "elsewhere" | null;
}

export interface Leg {
  motor: Point;
  axis: Point;
  elbow: Point;
  wrist: Point;
}

export interface Robot {
  guard: "free" | "limiting" | "waiting" | "stopped";
  reason: string;
  atRest: boolean;
  /** Empty until the joints have been read. */
  legs: Leg[];
  jointsDeg: number[];
  gripping: boolean;
  tool: Point | null;
  goal: Point | null;
}

export interface Sighting {
  role: "target" | "tool" | "landmark";
  points: Pixel[];
  radius: number;
  label?: string;
}

/** Something that the task keeps track of. */
export interface Thing<Place> {
  id: number;
  kind: number;
  at: Place;
}

export interface Picture {
  camera: number;
  /** When it came, which also names it. */
  t: number;
  width: number;
  height: number;
  found: Sighting[];
  objects: Thing<Pixel>[];
  /** The circle that holds the target's centre with 95% confidence. */
  belief: { at: Pixel; radius: number; seen: boolean } | null;
  /** Where the simulator's target can be taken hold of. */
  handle: Pixel | null;
  jpegBytes: number;
  maskBytes: number;
}

export interface Sample {
  t: number;
  held: boolean;
  /** In mm, one for each robot. */
  errors: (number | null)[];
  /** In ms. */
  delays: (number | null)[];
}

export const JOINTS = ["Head", "ShoulderLeft", "HandLeft", "ShoulderRight", "ElbowRight", "HandRight"] as const;
export type Joint = (typeof JOINTS)[number];
/** In the sensor's frame: x to the person's right, y up, z away from the sensor. */
export type Skeleton = Partial<Record<Joint, Point>>;

export interface News {
  t: number;
  over: boolean;
  robots: Robot[];
  /** What the devices last said about a stop. */
  fault: string;
  camerasAlive: boolean[];
  target: { state: "lost" | "seen" | "predicted"; what: string; swatch: string | null; hasMask: boolean; picked: boolean };
  /** The simulator's target, if it can be dragged. */
  ball: { at: Point; radius: number; color: string; level: boolean } | null;
  objects: Thing<Point>[];
  /** As the controller believes: `placed` is by kind, and the speed in m/s. */
  job: { placed: number[]; missed: number; perMinute: number; beltSpeed: number };
  /** Its path, once it has been written. */
  report: string;
  law: number;
  skeleton: Skeleton;
  dropped: number;
  /** The name of the task's latest event. */
  lastNotice: string;
  /** These three hold only what came after the time asked for. */
  events: { t: number; name: string; text: string }[];
  samples: Sample[];
  pictures: Picture[];
}

export interface Answer {
  ok: boolean;
  text: string;
}

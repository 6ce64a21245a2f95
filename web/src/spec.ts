// What there is to draw, as src/report/page.cpp writes it. A null stands for a missing number.

export type Interval = [number, number];

export interface Box {
  x: Interval;
  y: Interval;
}

export interface Series {
  name: string;
  style: "line" | "dashed" | "dots" | "broad";
  /** A place in the palette; below 0 is grey. */
  color: number;
  x: (number | null)[];
  y: (number | null)[];
}

export interface Drawing {
  xLabel: string;
  yLabel: string;
  series: Series[];
}

export interface Chart extends Drawing {
  kind: "chart";
  bands: { from: number; to: number; label: string; grey: boolean }[];
  levels: { y: number; label: string }[];
  /** If above 0, the y axis is logarithmic, and smaller values are drawn at this one. */
  logFloor: number;
  /** The range of x to show, if not that of the data. */
  span?: Interval;
  /** A value that the y axis always takes in, so that a little jitter looks little. */
  anchor?: number;
}

export interface HeatMap {
  label: string;
  box: Box;
  columns: number;
  scale: Interval;
  values: (number | null)[];
}

export interface Plot extends Drawing {
  kind: "plot";
  circles: [x: number, y: number, radius: number][];
  circlesName: string;
  heat: HeatMap | null;
  yDown: boolean;
}

// One camera's picture with what was found in it. A click picks a target; a drag moves the
// simulator's.
import { element } from "../look";
import { scrollUnless, setText } from "./dom";
import { type Shot, drag } from "./link";
import type { Picture, Pixel, Sighting } from "./protocol";

// The colours of the annotated videos.
const INK = { target: "#3cf06e", tool: "#35e0f0", landmark: "#ffffff", belief: "#ffa726" };
// In CSS pixels.
const GRIP = 26;
const CLICK_SLACK = 5;

export interface Click {
  camera: number;
  t: number;
  pixel: Pixel;
}

/** X, y, width and height, in pixels. */
export type Box = [number, number, number, number];

const distance = (a: Pixel, b: Pixel): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

export class CameraView {
  private readonly canvas = element("canvas", "");
  private readonly note = element("small", "");
  readonly root: HTMLElement;

  private picture: Picture | null = null;
  private press: { click: Click; handle: Pixel | null; moved: boolean } | null = null;

  /** While this is set, a drag draws the region. */
  onBox: ((box: Box) => void) | null = null;
  region: Box | null = null;
  /** The names of the objects' kinds. */
  kinds: string[] = [];
  /** In place of the usual note under the picture. */
  remark: string | null = null;

  constructor(
    name: string,
    public onClick: ((click: Click) => void) | null,
  ) {
    const stage = element("div", "stage", this.canvas);
    this.root = element("section", "drawing camera", element("h3", "", `Camera ${name}`), stage, this.note);
    this.canvas.role = "img";
    this.canvas.ariaLabel = `What camera ${name} sees`;
    this.canvas.addEventListener("pointerdown", this.onPress);
    this.canvas.addEventListener("pointermove", this.onMove);
    this.canvas.addEventListener("pointerup", this.onRelease);
    this.canvas.addEventListener("pointercancel", () => (this.press = null));
    scrollUnless(this.canvas, () => Boolean(this.press?.handle ?? this.onBox));
  }

  showAlive(alive: boolean): void {
    this.root.classList.toggle("dead", !alive);
    if (!alive) setText(this.note, this.remark ?? "No pictures are coming.");
  }

  async show({ picture, jpeg, mask }: Shot, masked: boolean): Promise<void> {
    const image = await createImageBitmap(jpeg);
    const { canvas } = this;
    const { width, height } = picture;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    if (!pen) return;
    this.picture = picture;
    pen.reset();
    pen.drawImage(image, 0, 0);
    image.close();
    if (masked) paintMask(pen, mask);
    pen.translate(0.5, 0.5);
    if (this.region) paintRegion(pen, this.region, this.scale());
    paintFindings(pen, picture, this.scale(), this.kinds);
    setText(this.note, this.remark ?? describe(picture));
  }

  /** The picture's pixels in one of the page's. */
  private scale(): number {
    const { width, height, clientWidth, clientHeight } = this.canvas;
    return Math.max(width / (clientWidth || width), height / (clientHeight || height));
  }

  private pixelOf(event: PointerEvent): Pixel {
    const { width, height, clientWidth, clientHeight } = this.canvas;
    return [
      (event.offsetX - clientWidth / 2) * this.scale() + (width - 1) / 2,
      (event.offsetY - clientHeight / 2) * this.scale() + (height - 1) / 2,
    ];
  }

  private handleAt(pixel: Pixel): Pixel | null {
    const handle = this.picture?.handle;
    return handle && distance(handle, pixel) < GRIP * this.scale() ? handle : null;
  }

  private readonly onPress = (event: PointerEvent): void => {
    if (!this.picture || event.button !== 0) return;
    const { camera, t } = this.picture;
    const pixel = this.pixelOf(event);
    this.press = { click: { camera, t, pixel }, handle: this.handleAt(pixel), moved: false };
    this.canvas.setPointerCapture(event.pointerId);
  };

  private readonly onMove = (event: PointerEvent): void => {
    const { press } = this;
    const pixel = this.pixelOf(event);
    const idle = (this.onClick ?? this.onBox) ? "crosshair" : "";
    this.canvas.style.cursor = press?.handle ? "grabbing" : this.handleAt(pixel) ? "grab" : idle;
    if (!press) return;
    press.moved ||= distance(press.click.pixel, pixel) > CLICK_SLACK * this.scale();
    if (press.moved && press.handle) drag({ camera: press.click.camera, pixel });
    if (press.moved && this.onBox) this.region = this.boxBetween(press.click.pixel, pixel);
  };

  private readonly onRelease = (): void => {
    if (this.press && !this.press.moved) this.onClick?.(this.press.click);
    if (this.press?.moved && this.region) this.onBox?.(this.region);
    this.press = null;
  };

  private boxBetween(a: Pixel, b: Pixel): Box {
    const within = (value: number, size: number) => Math.round(Math.min(Math.max(value, 0), size));
    const { width, height } = this.canvas;
    const [left, top] = [within(Math.min(a[0], b[0]), width), within(Math.min(a[1], b[1]), height)];
    return [left, top, within(Math.max(a[0], b[0]), width) - left, within(Math.max(a[1], b[1]), height) - top];
  }
}

function paintMask(pen: CanvasRenderingContext2D, runs: Uint16Array): void {
  pen.fillStyle = "#000000b8";
  pen.fillRect(0, 0, pen.canvas.width, pen.canvas.height);
  pen.fillStyle = "#ffffff";
  for (let i = 0; i < runs.length; i += 3) {
    const [row = 0, begin = 0, end = 0] = runs.subarray(i, i + 3);
    pen.fillRect(begin, row, end - begin, 1);
  }
}

function paintRegion(pen: CanvasRenderingContext2D, box: Box, scale: number): void {
  const outside = new Path2D();
  outside.rect(0, 0, pen.canvas.width, pen.canvas.height);
  outside.rect(...box);
  pen.fillStyle = "#00000070";
  pen.fill(outside, "evenodd");
  pen.strokeStyle = INK.belief;
  pen.lineWidth = 2 * scale;
  pen.strokeRect(...box);
}

function circle([u, v]: Pixel, radius: number): Path2D {
  const path = new Path2D();
  path.arc(u, v, radius, 0, 2 * Math.PI);
  return path;
}

function outline({ points, radius }: Sighting, margin: number): Path2D {
  if (points.length === 1 && points[0]) return circle(points[0], radius + margin);
  return new Path2D(`M${points.join("L")}Z`);
}

function paintFindings(pen: CanvasRenderingContext2D, picture: Picture, scale: number, kinds: string[]): void {
  pen.font = `600 ${String(12 * scale)}px system-ui, sans-serif`;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  // A dark edge keeps each line and word readable on any background.
  const twice = (ink: string, width: number, paint: (edge: boolean) => void) => {
    for (const edge of [true, false]) {
      pen.strokeStyle = pen.fillStyle = edge ? "#000000a0" : ink;
      pen.lineWidth = (edge ? width + 1.5 : width) * scale;
      paint(edge);
    }
  };
  const mark = (path: Path2D, ink: string, label: string, [u, v]: Pixel, radius: number, side = 1) => {
    pen.textAlign = side > 0 ? "left" : "right";
    twice(ink, 1.5, (edge) => {
      pen.stroke(path);
      pen[edge ? "strokeText" : "fillText"](label, u + side * (radius + 7 * scale), v);
    });
  };
  for (const sighting of picture.found) {
    const { role, points, radius } = sighting;
    // Of several candidates, the picture alone does not tell which is the one.
    const rivals = picture.found.filter((other) => other.role === role).length > 1;
    const plain = rivals || role === "landmark" || points.length > 1 || (role === "target" && kinds.length > 0);
    const rightmost = points.reduce((a, b) => (b[0] > a[0] ? b : a));
    mark(outline(sighting, 2 * scale), INK[role], sighting.label ?? (plain ? "" : role), rightmost, points.length > 1 ? 0 : radius);
  }
  for (const { id, kind, at } of kinds.length ? picture.objects : []) {
    mark(new Path2D(), INK.target, `${kinds[kind] ?? "unknown"} ${String(id)}`, at, picture.found[0]?.radius ?? 0);
  }
  if (picture.belief) {
    const { at, seen } = picture.belief;
    const radius = Math.max(picture.belief.radius, scale);
    pen.fillStyle = `${INK.belief}40`;
    pen.fill(circle(at, radius));
    if (!seen) pen.setLineDash([5 * scale, 4 * scale]);
    mark(circle(at, radius), INK.belief, seen ? "" : "predicted", at, radius + 4 * scale, -1);
  }
}

function describe({ belief, found }: Picture): string {
  if (belief) return `Target ${belief.seen ? "seen" : "hidden"}, known to ±${(Math.ceil(10 * belief.radius) / 10).toFixed(1)} px`;
  const count = found.filter(({ role }) => role === "target").length;
  return count === 0 ? "No target in view" : `${String(count)} found`;
}

// The person who steers a teleop task, and which gesture comes next.
import { color } from "../look";
import { part, sentence, setText } from "./dom";
import type { Joint, News, Pixel, Skeleton } from "./protocol";
import { type Figure, runWebcam } from "./webcam";

const BONES: [Joint, Joint][] = [
  ["ShoulderLeft", "ShoulderRight"],
  ["ShoulderLeft", "HandLeft"],
  ["ShoulderRight", "ElbowRight"],
  ["ElbowRight", "HandRight"],
];
const STEP_AFTER = new Map([["calibrated", 1], ["engaged", 2]]);
const PICTURE_HEIGHT_M = 1.7;

export class Steering {
  private readonly canvas = part("person", HTMLCanvasElement);
  private readonly video = part("webcam", HTMLVideoElement);
  private note = "";

  constructor(private readonly fromBrowser: boolean) {
    part("steering").hidden = part("gestures").hidden = false;
    const start = part("start-webcam");
    start.hidden = !fromBrowser;
    if (fromBrowser) this.tell("the pose is found in this browser, and only six joints leave it");
    start.addEventListener("click", () => {
      start.hidden = true;
      runWebcam(this.video, this.paint, this.tell).catch((error: unknown) => {
        this.tell(`the webcam does not work: ${error instanceof Error ? error.message : String(error)}`);
        start.hidden = false;
      });
    });
  }

  show({ lastNotice, skeleton, dropped }: News): void {
    const step = STEP_AFTER.get(lastNotice) ?? 0;
    [...part("gestures").querySelectorAll("li")].forEach((item, i) => {
      item.ariaCurrent = i === step ? "step" : null;
    });
    if (this.video.hidden) this.paint(this.asInMirror(skeleton));
    if (!this.fromBrowser) this.note = skeleton.ShoulderRight ? "seen as in a mirror" : "nobody is seen";
    const faults = dropped ? ` Malformed packets dropped: ${String(dropped)}.` : "";
    setText(part("steering-note"), sentence(this.note) + faults);
  }

  private readonly tell = (note: string): void => {
    this.note = note;
  };

  private asInMirror(skeleton: Skeleton): Figure {
    const { ShoulderLeft: left, ShoulderRight: right } = skeleton;
    if (!left || !right) return {};
    const { width, height } = this.canvas;
    const entries = Object.entries(skeleton).map(([joint, [x, y]]) => [
      joint,
      [0.5 + ((x - (left[0] + right[0]) / 2) / PICTURE_HEIGHT_M) * (height / width), 0.5 - (y - right[1]) / PICTURE_HEIGHT_M],
    ]);
    return Object.fromEntries(entries) as Figure;
  }

  private readonly paint = (figure: Figure): void => {
    const { canvas, video } = this;
    if (!video.hidden) canvas.height = (canvas.width * video.videoHeight) / video.videoWidth;
    const pen = canvas.getContext("2d");
    if (!pen) return;
    const place = ([u, v]: Pixel): Pixel => [u * canvas.width, v * canvas.height];
    const line = (from: Pixel | undefined, to: Pixel | undefined, width: number, ink: string) => {
      if (!from || !to) return;
      Object.assign(pen, { strokeStyle: ink, lineWidth: width, lineCap: "round" });
      pen.stroke(new Path2D(`M${String(place(from))}L${String(place(to))}l0.01,0`));
    };
    pen.reset();
    const bone = video.hidden ? color("grey") : "#ffffffcc";
    for (const [from, to] of BONES) line(figure[from], figure[to], video.hidden ? 14 : 6, bone);
    const { ShoulderLeft: left, ShoulderRight: right } = figure;
    if (video.hidden && left && right) {
      const neck: Pixel = [(left[0] + right[0]) / 2, (left[1] + right[1]) / 2];
      line(neck, figure.Head, 14, bone);
      line(neck, [neck[0], neck[1] + 0.3], 14, bone);
    }
    line(figure.Head, figure.Head, video.hidden ? 60 : 14, bone);
    line(figure.HandLeft, figure.HandLeft, 28, color("series-2"));
    line(figure.HandRight, figure.HandRight, 28, color("series-1"));
  };
}

// The cell in 3D: robots drawn from the points of their legs, and what is about them. The simulator's target can be dragged.
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { color, element } from "../look";
import { scrollUnless } from "./dom";
import { Kit, drawRobot, vector } from "./kit";
import { drawLayout, kindColor } from "./layout";
import { drag } from "./link";
import type { News, Plan, Robot, Thing, Point } from "./protocol";

const UP = new THREE.Vector3(0, 0, 1);
const FIELD_OF_VIEW = 28;
const GRIP_PX = 26;

/** What moves. */
export type Sight = Pick<News, "robots" | "ball" | "objects">;

export class Scene {
  private readonly renderer: THREE.WebGLRenderer;
  private readonly world = new THREE.Scene();
  private readonly eye = new THREE.PerspectiveCamera(FIELD_OF_VIEW, 1, 0.01, 100);
  private readonly orbit: OrbitControls;
  private readonly kit = new Kit();
  private readonly props = new Kit();
  private readonly outlines = new THREE.Group();
  private readonly labels = element("div", "labels");
  private inView: THREE.Vector3[] = [];
  private ball: News["ball"] = null;
  private dragPlane: THREE.Plane | null = null;
  private drawn = "";
  private framed = false;
  private pending = false;

  /** Null if the browser has no WebGL. */
  static open(host: HTMLElement, plan: Plan): Scene | null {
    const canvas = document.createElement("canvas");
    const context = canvas.getContext("webgl2", { antialias: true });
    return context && new Scene(host, plan, canvas, context);
  }

  private constructor(
    host: HTMLElement,
    private plan: Plan,
    private readonly canvas: HTMLCanvasElement,
    context: WebGL2RenderingContext,
  ) {
    this.renderer = new THREE.WebGLRenderer({ canvas, context, alpha: true });
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.setClearAlpha(0);
    const lamp = new THREE.DirectionalLight("white", 1.9);
    lamp.position.set(-1, 2, 2);
    this.eye.up.copy(UP);
    this.eye.add(lamp, lamp.target);
    this.world.add(this.eye, new THREE.AmbientLight("white", 1.5), this.kit.group, this.props.group, this.outlines);
    this.lay(plan);

    // Before the orbit's own listeners, so that taking hold of the target can switch it off.
    canvas.addEventListener("pointerdown", this.onPress);
    canvas.addEventListener("pointermove", this.onMove);
    canvas.addEventListener("lostpointercapture", this.onRelease);
    this.orbit = new OrbitControls(this.eye, canvas);
    this.orbit.enablePan = this.orbit.enableZoom = false;
    this.orbit.addEventListener("change", this.paint);
    scrollUnless(canvas, () => this.dragPlane !== null);

    canvas.role = "img";
    canvas.ariaLabel = "The robot in 3D";
    host.append(canvas, this.labels);
    new ResizeObserver(() => {
      if (host.clientHeight === 0) return;
      this.framed = false;
      this.drawn = "";
      this.renderer.setSize(host.clientWidth, host.clientHeight, false);
      this.eye.aspect = host.clientWidth / host.clientHeight;
      this.eye.updateProjectionMatrix();
      this.paint();
    }).observe(host);
  }

  lay(plan: Plan): void {
    this.plan = plan;
    this.props.begin();
    this.outlines.traverse((object) => {
      if (object instanceof THREE.LineSegments) (object.geometry as THREE.BufferGeometry).dispose();
    });
    this.inView = drawLayout(this.props, this.outlines.clear(), plan);
    this.framed = false;
    this.drawn = "";
  }

  show({ robots, ball, objects }: Sight): void {
    if (this.canvas.clientHeight === 0) return;
    this.ball = ball;
    // To half a millimetre, so that a robot at rest costs no drawing.
    const sight = JSON.stringify([robots, ball, objects, color("grey")], (_, value: unknown) =>
      typeof value === "number" ? Math.round(value * 2000) : value,
    );
    if (sight === this.drawn) return;
    this.drawn = sight;
    this.kit.begin();
    robots.forEach((robot, i) => {
      const build = this.plan.robots[i];
      robot.legs.forEach(({ motor, elbow }, joint) => {
        const lift = vector(motor).distanceTo(vector(elbow)) / 3;
        if (this.plan.numbered) this.kit.label(vector(motor).addScaledVector(UP, lift), String(joint + 1));
      });
      if (build) drawRobot(this.kit, robot, { ...build, tip: this.plan.layout.cup ?? build.tip });
    });
    if (ball) this.kit.ball(vector(ball.at), Math.max(ball.radius, 0.014), ball.color);
    for (const object of objects) this.drawThing(object);
    if (!this.framed && robots.every(({ legs }) => legs.length)) this.frame(robots);
    this.paint();
  }

  private drawThing({ id, kind, at }: Thing<Point>): void {
    const { layout } = this.plan;
    const [place, bin] = [vector(at), layout.bins[kind]];
    if (layout.belt) {
      const size = layout.partSize;
      this.kit.rod(place, place.clone().addScaledVector(UP, -size / 6), size / 2, kindColor(layout, kind));
      this.kit.label(place.clone().addScaledVector(UP, size), `${bin?.kind ?? "unknown"} ${String(id)}`);
    } else if (layout.cubeMm) {
      const side = layout.cubeMm / 1000;
      this.kit.block(place, [side, side, side], 0, color("series-2"));
    } else {
      this.kit.ball(place, 0.012, color("series-2"));
    }
  }

  private frame(robots: Robot[]): void {
    const joints = robots.flatMap(({ legs }) => legs.flatMap(({ motor, elbow }) => [motor, elbow]));
    const points = [...this.inView.map((point) => point.clone()), ...joints.map(vector)];
    const centre = new THREE.Box3().setFromPoints(points).getCenter(this.orbit.target);
    this.eye.position.set(0.25, -1, this.plan.robots[0]?.planar ? 1.1 : 0.42).normalize().add(centre);
    this.eye.lookAt(centre);
    // The least distance from which every point is in view, with room for the arms to move.
    const slope = Math.tan((FIELD_OF_VIEW * Math.PI) / 360) / 1.1;
    const aspect = this.canvas.clientWidth / this.canvas.clientHeight;
    const distances = points.map((point) => {
      const { x, y, z } = point.sub(centre).applyQuaternion(this.eye.quaternion.clone().invert());
      return z + Math.max(Math.abs(x) / aspect, Math.abs(y)) / slope;
    });
    this.eye.translateZ(Math.max(...distances) - 1);
    this.orbit.update();
    this.framed = true;
  }

  private readonly paint = (): void => {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.renderer.render(this.world, this.eye);
      const labels = [...this.props.labels, ...this.kit.labels].map(({ at, text }) => {
        const { x, y } = at.clone().project(this.eye);
        const label = element("span", "", text);
        Object.assign(label.style, { left: `${String(50 + 50 * x)}%`, top: `${String(50 - 50 * y)}%` });
        return label;
      });
      this.labels.replaceChildren(...labels);
    });
  };

  private rayOf(event: PointerEvent): THREE.Ray {
    const { clientWidth, clientHeight } = this.canvas;
    const caster = new THREE.Raycaster();
    const at = new THREE.Vector2((2 * event.offsetX) / clientWidth - 1, 1 - (2 * event.offsetY) / clientHeight);
    caster.setFromCamera(at, this.eye);
    return caster.ray;
  }

  private isOnBall(event: PointerEvent): boolean {
    if (!this.ball) return false;
    const at = vector(this.ball.at);
    const angle = this.rayOf(event).distanceToPoint(at) / at.distanceTo(this.eye.position);
    return (angle * 180) / Math.PI < (GRIP_PX * FIELD_OF_VIEW) / this.canvas.clientHeight;
  }

  private readonly onPress = (event: PointerEvent): void => {
    if (!this.ball || !this.isOnBall(event)) return;
    const normal = this.ball.level ? UP : this.eye.getWorldDirection(new THREE.Vector3());
    this.dragPlane = new THREE.Plane().setFromNormalAndCoplanarPoint(normal, vector(this.ball.at));
    this.orbit.enabled = false;
    this.canvas.setPointerCapture(event.pointerId);
  };

  private readonly onMove = (event: PointerEvent): void => {
    this.canvas.style.cursor = this.dragPlane ? "grabbing" : this.isOnBall(event) ? "grab" : "move";
    const point = this.dragPlane && this.rayOf(event).intersectPlane(this.dragPlane, new THREE.Vector3());
    if (point) drag({ point: point.toArray() });
  };

  private readonly onRelease = (): void => {
    this.dragPlane = null;
    this.orbit.enabled = true;
  };
}

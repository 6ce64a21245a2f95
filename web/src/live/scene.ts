// The robots in 3D, drawn from the points of their legs. The simulator's target can be dragged.
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { color } from "../look";
import { scrollUnless } from "./dom";
import { drag } from "./link";
import type { Build, News, Point, Robot, Setup } from "./protocol";

const UP = new THREE.Vector3(0, 0, 1);
const ALONG = new THREE.Vector3(0, 1, 0);
const CYLINDER = new THREE.CylinderGeometry(1, 1, 1, 24);
const SPHERE = new THREE.SphereGeometry(1, 20, 14);
const FIELD_OF_VIEW = 28;
const GRIP_PX = 26;

const vector = (point: Point) => new THREE.Vector3(...point);

function centreOf(points: THREE.Vector3[]): THREE.Vector3 {
  return points.reduce((sum, point) => sum.add(point), new THREE.Vector3()).divideScalar(points.length);
}

/** Draws with rods and balls, and uses the same meshes again in the next picture. */
class Kit {
  readonly group = new THREE.Group();
  private readonly meshes: THREE.Mesh[] = [];
  private readonly paints = new Map<string, THREE.Material>();
  private used = 0;

  begin(): void {
    this.used = 0;
    for (const mesh of this.meshes) mesh.visible = false;
  }

  rod(from: THREE.Vector3, to: THREE.Vector3, radius: number, paint: string): void {
    const mesh = this.next(CYLINDER, paint);
    mesh.position.lerpVectors(from, to, 0.5);
    mesh.scale.set(radius, from.distanceTo(to), radius);
    mesh.quaternion.setFromUnitVectors(ALONG, to.clone().sub(from).normalize());
  }

  ball(at: THREE.Vector3, radius: number, paint: string, opacity = 1): void {
    const mesh = this.next(SPHERE, paint, opacity);
    mesh.position.copy(at);
    mesh.scale.setScalar(radius);
  }

  private next(shape: THREE.BufferGeometry, paint: string, opacity = 1): THREE.Mesh {
    const key = paint + String(opacity);
    const material =
      this.paints.get(key) ?? new THREE.MeshLambertMaterial({ color: paint, opacity, transparent: opacity < 1 });
    this.paints.set(key, material);
    const mesh = (this.meshes[this.used++] ??= new THREE.Mesh());
    if (!mesh.parent) this.group.add(mesh);
    return Object.assign(mesh, { geometry: shape, material, visible: true });
  }
}

function drawRobot(kit: Kit, robot: Robot, { planar, tip }: Build): void {
  const [first] = robot.legs;
  if (!first || !robot.tool) return;
  const [grey, dark, arm] = [color("grey"), color("muted"), color(robot.guard === "stopped" ? "bad" : "series-0")];
  const unit = vector(first.motor).distanceTo(vector(first.elbow)) / 20;
  const base = centreOf(robot.legs.map(({ motor }) => vector(motor)));
  const tool = vector(robot.tool);
  for (const leg of robot.legs) {
    const [motor, elbow, wrist] = [vector(leg.motor), vector(leg.elbow), vector(leg.wrist)];
    const across = (at: THREE.Vector3, units: number) => at.clone().addScaledVector(vector(leg.axis), units * unit);
    if (!planar) kit.rod(base, motor, unit, grey);
    kit.rod(across(motor, planar ? -4 : -2.6), across(motor, planar ? -0.5 : 2.6), 2.2 * unit, dark);
    kit.rod(motor, elbow, unit, arm);
    kit.ball(elbow, 1.25 * unit, arm);
    for (const side of planar ? [0] : [-2.2, 2.2]) {
      kit.rod(across(elbow, side), across(wrist, side), (planar ? 0.7 : 0.4) * unit, grey);
      for (const joint of [elbow, wrist]) kit.ball(across(joint, side), 0.8 * unit, dark);
    }
    for (const joint of planar ? [] : [elbow, wrist]) kit.rod(across(joint, -2.2), across(joint, 2.2), 0.4 * unit, dark);
    kit.rod(wrist, tool, 0.7 * unit, arm);
  }
  if (!planar) kit.ball(base, 1.6 * unit, grey);
  if (tip.some(Boolean)) kit.rod(tool, vector(tip).add(tool), 0.5 * unit, dark);
  kit.ball(vector(tip).add(tool), 1.1 * unit, arm);
  if (robot.goal) kit.ball(vector(robot.goal), 1.9 * unit, color("series-1"), 0.45);
}

function boxEdges(corners: Point[]): THREE.LineSegments {
  const ends = corners.flatMap((corner, i) =>
    [1, 2, 4].flatMap((bit) => (i & bit ? [] : [corner, corners[i | bit] ?? corner])),
  );
  const material = new THREE.LineBasicMaterial({ color: color("grey"), transparent: true, opacity: 0.55 });
  return new THREE.LineSegments(new THREE.BufferGeometry().setFromPoints(ends.map(vector)), material);
}

export class Scene {
  private readonly renderer: THREE.WebGLRenderer;
  private readonly world = new THREE.Scene();
  private readonly eye = new THREE.PerspectiveCamera(FIELD_OF_VIEW, 1, 0.01, 100);
  private readonly orbit: OrbitControls;
  private readonly kit = new Kit();
  private ball: News["ball"] = null;
  private dragPlane: THREE.Plane | null = null;
  private drawn = "";
  private framed = false;
  private pending = false;

  /** Null if the browser has no WebGL. */
  static open(host: HTMLElement, setup: Setup): Scene | null {
    const canvas = document.createElement("canvas");
    const context = canvas.getContext("webgl2", { antialias: true });
    return context && new Scene(host, setup, canvas, context);
  }

  private constructor(
    host: HTMLElement,
    private readonly setup: Setup,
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
    this.world.add(this.eye, new THREE.AmbientLight("white", 1.5), this.kit.group);
    this.world.add(...setup.robots.map(({ box }) => boxEdges(box)));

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
    host.append(canvas);
    new ResizeObserver(() => {
      this.renderer.setSize(host.clientWidth, host.clientHeight, false);
      this.eye.aspect = host.clientWidth / host.clientHeight;
      this.eye.updateProjectionMatrix();
      this.paint();
    }).observe(host);
  }

  show({ robots, ball, objects }: News): void {
    this.ball = ball;
    // To half a millimetre, so that a robot at rest costs no drawing.
    const sight = JSON.stringify([robots, ball, objects, color("grey")], (_, value: unknown) =>
      typeof value === "number" ? Math.round(value * 2000) : value,
    );
    if (sight === this.drawn) return;
    this.drawn = sight;
    this.kit.begin();
    robots.forEach((robot, i) => {
      const build = this.setup.robots[i];
      if (build) drawRobot(this.kit, robot, build);
    });
    if (ball) this.kit.ball(vector(ball.at), Math.max(ball.radius, 0.014), ball.color);
    for (const object of objects) this.kit.ball(vector(object), 0.012, color("series-2"));
    if (!this.framed && robots.every(({ legs }) => legs.length)) this.frame(robots);
    this.paint();
  }

  private frame(robots: Robot[]): void {
    const points = [
      ...this.setup.robots.flatMap(({ box }) => box),
      ...robots.flatMap(({ legs }) => legs.flatMap(({ motor, elbow }) => [motor, elbow])),
    ].map(vector);
    const centre = new THREE.Box3().setFromPoints(points).getCenter(this.orbit.target);
    this.eye.position.set(0.25, -1, this.setup.robots[0]?.planar ? 1.1 : 0.3).normalize().add(centre);
    this.eye.lookAt(centre);
    // The least distance from which every point is in view, with room for the arms to move.
    const slope = Math.tan((FIELD_OF_VIEW * Math.PI) / 360) / 1.2;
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

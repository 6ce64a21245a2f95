// Rods, balls and blocks, and a robot made of them.

import * as THREE from "three";

import { color } from "../look";
import type { Build, Point, Robot } from "./protocol";

const ALONG = new THREE.Vector3(0, 1, 0);
const CYLINDER = new THREE.CylinderGeometry(1, 1, 1, 24);
const SPHERE = new THREE.SphereGeometry(1, 20, 14);
const CUBE = new THREE.BoxGeometry();

export const vector = (point: Point) => new THREE.Vector3(...point);

export function centreOf(points: THREE.Vector3[]): THREE.Vector3 {
  return points.reduce((sum, point) => sum.add(point), new THREE.Vector3()).divideScalar(points.length);
}

/** Draws with rods and balls, and uses the same meshes again in the next picture. */
export class Kit {
  readonly group = new THREE.Group();
  private readonly meshes: THREE.Mesh[] = [];
  private readonly paints = new Map<string, THREE.Material>();
  private used = 0;
  labels: { at: THREE.Vector3; text: string }[] = [];

  begin(): void {
    this.used = 0;
    this.labels = [];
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
    mesh.quaternion.identity();
  }

  /** Level, and turned about z by `angle`. */
  block(at: THREE.Vector3, size: Point, angle: number, paint: string, opacity = 1): void {
    const mesh = this.next(CUBE, paint, opacity);
    mesh.position.copy(at);
    mesh.scale.set(...size);
    mesh.rotation.set(0, 0, angle);
  }

  label(at: THREE.Vector3, text: string): void {
    this.labels.push({ at, text });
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

export function drawRobot(kit: Kit, robot: Robot, { planar, tip }: Build): void {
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

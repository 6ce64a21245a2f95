// What stands still in the 3D view: work boxes, reach, conveyor, bins, cameras, axes and floor.

import * as THREE from "three";

import { color } from "../look";
import { type Kit, centreOf, vector } from "./kit";
import type { Layout, Plan, Point } from "./protocol";

export function kindColor({ bins }: Layout, kind: number): string {
  return bins[kind]?.swatch ?? color(`series-${String((kind + 2) % 6)}`);
}

function lines(ends: THREE.Vector3[], paint: string, opacity: number): THREE.LineSegments {
  const material = new THREE.LineBasicMaterial({ color: color(paint), transparent: true, opacity });
  return new THREE.LineSegments(new THREE.BufferGeometry().setFromPoints(ends), material);
}

function boxEdges(corners: Point[]): THREE.Vector3[] {
  return corners
    .flatMap((corner, i) => [1, 2, 4].flatMap((bit) => (i & bit ? [] : [corner, corners[i | bit] ?? corner])))
    .map(vector);
}

function drawBelt(kit: Kit, { belt, cameras }: Layout, size: number): THREE.Vector3[] {
  if (!belt) return [];
  const { angle, width, length } = belt;
  const way = new THREE.Vector3(Math.cos(angle), Math.sin(angle), 0);
  const centre = vector(belt.centre);
  const upstream = Math.min(-size, ...cameras.map(({ towards }) => vector(towards).sub(centre).dot(way) - size * 0.7));
  const ends = length ? [-length / 2, length / 2] : [upstream, size * 0.55];
  const [from, to] = ends.map((along) => centre.clone().addScaledVector(way, along));
  if (!from || !to) return [];
  const thickness = size / 50;
  const middle = from.clone().lerp(to, 0.5);
  middle.z -= thickness / 2;
  kit.block(middle, [from.distanceTo(to), width, thickness], angle, color("grey"));
  return [from, to];
}

/** Draws into `kit` and `group`, and returns the points that should be in view. */
export function drawLayout(kit: Kit, group: THREE.Group, { robots, layout }: Plan): THREE.Vector3[] {
  const corners = robots.flatMap(({ box }) => box).map(vector);
  const bounds = new THREE.Box3().setFromPoints(corners);
  const middle = bounds.getCenter(new THREE.Vector3());
  const size = bounds.getSize(new THREE.Vector3()).length();
  group.add(lines(robots.flatMap(({ box }) => boxEdges(box)), "grey", 0.7));
  const reach = (layout.reach ?? []).flatMap((ring) => ring.flatMap((point, i) => [point, ring.at(i - 1) ?? point]));
  group.add(lines(reach.map(vector), "series-2", 0.5));
  const points = [...corners, ...reach.map(vector), ...drawBelt(kit, layout, size)];

  const part = layout.partSize;
  layout.bins.forEach(({ name, places }, kind) => {
    const side = part * (places.length > 1 ? 0.75 : 1.4);
    for (const [x, y, z] of places) kit.block(vector([x, y, z - part / 3]), [side, side, part / 3], 0, kindColor(layout, kind), 0.55);
    const at = centreOf(places.map(vector));
    kit.label(at.clone().setZ(at.z + (at.y > middle.y ? 1.2 : -1.5) * part), name);
    points.push(at);
  });

  // One that is far away is drawn nearer, on its line of sight.
  const room = Math.max(1.6 * size, 1.4 * middle.length());
  for (const { name, at, towards } of layout.cameras) {
    const away = vector(at).sub(vector(towards));
    const place = vector(towards).add(away.clone().clampLength(0, room));
    const back = (length: number) => place.clone().add(away.clone().setLength(length * size));
    kit.rod(place, back(0.05), size / 45, color("series-5"));
    kit.rod(back(0.05), back(0.15), size / 24, color("muted"));
    kit.label(back(0.1).add(new THREE.Vector3(0, 0, size / 8)), away.length() > room ? `camera ${name}, ${away.length().toFixed(1)} m` : `camera ${name}`);
    group.add(lines([place, vector(towards)], "series-5", 0.35));
    points.push(back(0.2));
  }

  const floor = Math.min(...points.map(({ z }) => z)) - size / 12;
  const grid = new THREE.GridHelper(3 * size, 12, color("border"), color("border")).rotateX(Math.PI / 2);
  grid.position.set(middle.x, middle.y, floor);
  group.add(grid);
  const origin = new THREE.Vector3(bounds.max.x + size / 4, bounds.min.y - size / 4, floor);
  ["bad", "good", "series-0"].forEach((paint, axis) => {
    const end = (length: number) => origin.clone().add(new THREE.Vector3().setComponent(axis, length * size));
    kit.rod(origin, end(0.2), size / 200, color(paint));
    kit.label(end(0.27), "xyz".charAt(axis));
    points.push(end(0.27));
  });
  return points;
}

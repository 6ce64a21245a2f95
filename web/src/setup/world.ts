// At a simulated or emulated cell, what a person would see with their own eyes and do with their hands.

import { part, setText } from "../live/dom";
import type { Point } from "../live/protocol";
import { element } from "../look";
import { act, button, line } from "./panel";
import type { News } from "./protocol";

const hand = (label: string, order: string) => button(label, () => act("hand", { order }), "small");

export class WorldCard {
  private readonly root = part("world");
  private readonly ways = element("p", "position");
  private readonly running = hand("Belt on", "belt on");
  private readonly standing = hand("Belt off", "belt off");
  private readonly samples = element("span", "line");

  constructor() {
    const hands = line(this.running, this.standing, hand("Lay marks", "marks"), hand("Feed parts", "parts"), hand("Clear the belt", "clear"));
    this.root.append(element("h3", "", "Your hands and eyes ", element("small", "", "since this cell is not real")), hands, this.samples, this.ways);
  }

  show({ scene, touch }: News, wanted: boolean): void {
    const { cup_mm: cup, marks_mm: marks = [], bins_mm: bins = {} } = scene ?? {};
    this.root.hidden = !wanted || !cup;
    if (!cup) return;
    this.running.ariaPressed = String(scene?.belt_running);
    this.standing.ariaPressed = String(!scene?.belt_running);
    if (this.samples.childElementCount !== Object.keys(bins).length) {
      this.samples.replaceChildren(...Object.keys(bins).map((name) => hand(`Lay one of ${name}`, `sample ${name}`)));
    }
    const next = touch && marks[touch.touches];
    const goals: [string, Point][] = next ? [[`mark ${String(touch.touches + 1)}`, next]] : Object.entries(bins);
    const way = (to: Point) => to.map((mm, i) => `${"xyz".charAt(i)} ${(mm - (cup[i] ?? 0)).toFixed(1)}`).join("  ");
    setText(this.ways, goals.map(([name, to]) => `To ${name}: ${way(to)} mm`).join("\n"));
  }
}

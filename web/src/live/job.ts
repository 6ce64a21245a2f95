// The card of a job with bins: counts, picks a minute and the belt's speed.

import { element } from "../look";
import { part, setText, swatch } from "./dom";
import { kindColor } from "./layout";
import type { Layout, News } from "./protocol";

export class Job {
  private readonly counts: HTMLElement[];

  constructor(layout: Layout) {
    part("job").hidden = layout.bins.length === 0;
    part("belt-speed").parentElement?.toggleAttribute("hidden", layout.belt?.length !== null);
    this.counts = layout.bins.map(({ name }, kind) => {
      const count = element("b", "");
      part("bins").append(element("li", "", swatch(kindColor(layout, kind)), name, count));
      return count;
    });
  }

  show({ job }: News): void {
    this.counts.forEach((count, kind) => {
      setText(count, String(job.placed[kind] ?? 0));
    });
    setText(part("placed"), String(job.placed.reduce((sum, count) => sum + count, 0)));
    setText(part("missed"), String(job.missed));
    setText(part("rate"), job.perMinute.toFixed(0));
    setText(part("belt-speed"), (1000 * job.beltSpeed).toFixed(0));
  }
}

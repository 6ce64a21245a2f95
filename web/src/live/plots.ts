// Error and delay over the last seconds.
import type { Chart, Series } from "../spec";
import { View } from "../view";
import { part } from "./dom";
import type { News, Sample, Setup } from "./protocol";

const WINDOW_S = 20;
const REDRAW_S = 0.1;

export class Plots {
  private samples: Sample[] = [];
  private now = 0;
  private readonly error: View;
  private readonly delay: View;

  constructor(private readonly setup: Setup) {
    this.error = new View(this.errorChart());
    this.delay = new View(this.delayChart());
    part("error").append(this.error.root);
    part("delay").append(this.delay.root);
  }

  show(news: News): void {
    this.samples = [...this.samples, ...news.samples].filter(({ t }) => t > news.t - WINDOW_S);
    if (news.t < this.now + REDRAW_S) return;
    this.now = news.t;
    this.error.roll(this.errorChart());
    this.delay.roll(this.delayChart());
  }

  private errorChart(): Chart {
    const bands: Chart["bands"] = [];
    this.samples.forEach(({ t, held }, i) => {
      const last = bands.at(-1);
      if (held && last && this.samples[i - 1]?.held) last.to = t;
      else if (held) bands.push({ from: t, to: t, label: "robot held", grey: true });
    });
    const names = this.setup.robots.map(({ name }) => name || "as measured");
    return { ...this.chart("error (mm)", names, "errors", 1), bands, logFloor: 0.01 };
  }

  private delayChart(): Chart {
    return this.chart("delay (ms)", this.setup.delays, "delays", 0);
  }

  private chart(yLabel: string, names: string[], values: "errors" | "delays", anchor: number): Chart {
    const x = this.samples.map(({ t }) => t);
    const start = Math.max(this.now - WINDOW_S, 0);
    const series = names.map((name, color): Series => {
      return { name, color, style: "line", x, y: this.samples.map((sample) => sample[values][color] ?? null) };
    });
    return {
      kind: "chart",
      xLabel: "time (s)",
      yLabel,
      series,
      anchor,
      bands: [],
      levels: [],
      logFloor: 0,
      span: [start, Math.max(this.now, WINDOW_S / 2)],
    };
  }
}

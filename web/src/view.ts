// A chart or plot with its legend, which follows the page's width and colour scheme.
import type uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { drawChart, redrawChart } from "./chart";
import { heatKey } from "./heat";
import { element, extent, seriesColor } from "./look";
import { drawPlot } from "./plot";
import type { Box, Chart, Plot, Series } from "./spec";

function selection(u: uPlot): Box | null {
  const { left, top, width, height } = u.select;
  const x = extent([left, left + width].map((pixel) => u.posToVal(pixel, "x")));
  const y = extent([top, top + height].map((pixel) => u.posToVal(pixel, "y")));
  return x && y && width > 0 ? { x, y } : null;
}

export class View {
  private readonly legend = element("div", "legend");
  private readonly area = element("div", "area");
  readonly root = element("div", "view", this.legend, this.area);

  private readonly hidden = new Set<string>();
  private zoom: Box | null = null;
  private drawn: uPlot | null = null;
  private drawnSpec: Chart | Plot | null = null;

  /** Draws once `root` is in the document. */
  constructor(private spec: Chart | Plot) {
    this.area.classList.add(spec.kind);
    this.show();
    this.area.title = "Drag to zoom in; double-click to zoom out";
    this.area.addEventListener("dblclick", () => {
      this.zoomTo(null);
    });
    new ResizeObserver(() => {
      this.draw();
    }).observe(this.area);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.show();
    });
  }

  show(spec = this.spec): void {
    this.spec = spec;
    this.legend.replaceChildren(...this.keys());
    this.draw();
  }

  /** Gives the same series new values, without disturbing the pointer or the legend's buttons. */
  roll(chart: Chart): void {
    const keyCount = this.legend.childElementCount;
    this.spec = chart;
    const keys = this.keys();
    if (keys.length !== keyCount) this.legend.replaceChildren(...keys);
    if (!this.drawn || !this.drawnSpec) return;
    Object.assign(this.drawnSpec, this.shown());
    redrawChart(this.drawn, this.drawnSpec as Chart, this.zoom?.x ?? null);
  }

  private shown(): Chart | Plot {
    return { ...this.spec, series: this.spec.series.filter(({ name }) => !this.hidden.has(name)) };
  }

  private draw(): void {
    if (this.area.clientWidth === 0) return;
    const spec = (this.drawnSpec = this.shown());
    this.drawn?.destroy();
    this.drawn =
      spec.kind === "chart"
        ? drawChart(this.area, spec, this.zoom?.x ?? null)
        : drawPlot(this.area, spec, this.zoom);
    this.drawn.hooks.setSelect = [
      (u) => {
        const box = selection(u);
        if (!box) return;
        requestAnimationFrame(() => {
          this.zoomTo(box);
        });
      },
    ];
  }

  private zoomTo(box: Box | null): void {
    this.zoom = box;
    this.show();
  }

  private keys(): HTMLElement[] {
    const { spec } = this;
    const names = new Set(spec.series.map(({ name }) => name));
    const keys = [...names].flatMap((name) => {
      const [first, second] = spec.series.filter((series) => series.name === name);
      // Series of one name share a key, which then shows their style alone.
      return name && first ? [this.toggle(second ? { ...first, color: -1 } : first)] : [];
    });
    const shaded = (label: string, grey = false): HTMLElement =>
      element("span", "", element("i", grey ? "band grey" : "band"), label);
    if (spec.kind === "chart") {
      const kinds = new Map(spec.bands.map(({ label, grey }) => [label, grey]));
      for (const [label, grey] of kinds) keys.push(shaded(label, grey));
    } else {
      if (spec.circles.length && spec.circlesName) keys.push(shaded(spec.circlesName));
      if (spec.heat) keys.push(heatKey(spec.heat));
    }
    if (this.zoom) {
      const reset = element("button", "reset", "zoom out");
      reset.addEventListener("click", () => {
        this.zoomTo(null);
      });
      keys.push(reset);
    }
    return keys;
  }

  private toggle(series: Series): HTMLElement {
    const swatch = element("i", series.style);
    swatch.style.color = seriesColor(series);
    const button = element("button", "", swatch, series.name);
    button.setAttribute("aria-pressed", String(!this.hidden.has(series.name)));
    button.addEventListener("click", () => {
      const shown = this.hidden.delete(series.name);
      if (!shown) this.hidden.add(series.name);
      button.setAttribute("aria-pressed", String(shown));
      this.draw();
    });
    return button;
  }
}

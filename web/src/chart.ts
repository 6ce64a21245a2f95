// Values against time.
import uPlot from "uplot";
import { DASH, FONT, color, extent, formatNumber, frame } from "./look";
import { lineWidth, painting, pointsOf, readout, seriesColor } from "./look";
import type { Chart, Interval, Series } from "./spec";

function columns(series: Series, logFloor: number): uPlot.AlignedData {
  const points = pointsOf(series).filter(({ x }) => !Number.isNaN(x));
  const drawn = (y: number | null) => (y !== null && logFloor > 0 ? Math.max(y, logFloor) : y);
  return [points.map(({ x }) => x), points.map(({ y }) => drawn(y))];
}

function line(series: Series): uPlot.Series {
  const stroke = seriesColor(series);
  if (series.style === "dots") {
    return { stroke, paths: () => null, points: { show: true, size: 4, width: 0, fill: stroke } };
  }
  const dash = series.style === "dashed" ? DASH.map((length) => length * devicePixelRatio) : [];
  return { stroke, dash, width: lineWidth(series), pxAlign: false, points: { show: false } };
}

/** The data's range, and each level that is near enough not to flatten the data. */
function yRange(chart: Chart, ...data: (number | null)[]): uPlot.Range.MinMax {
  if (data.includes(null)) return [chart.logFloor, 1];
  const [least, most] = extent([...data, chart.anchor ?? null]) ?? [0, 1];
  if (chart.logFloor > 0) return [least / 1.3, most * 1.3];
  const reach = 0.5 * (most - least);
  const near = chart.levels.map(({ y }) => y).filter((y) => y > least - reach && y < most + reach);
  const [low, high] = extent([least, most, ...near]) ?? [least, most];
  return uPlot.rangeNum(low, high, 0.1, true);
}

/** Powers of ten, and 2 and 5 times them if there are few. */
function logTicks(_: uPlot, __: number, least: number, most: number): number[] {
  const steps = most / least > 300 ? [1] : [1, 2, 5];
  const ticks = [];
  for (let power = Math.floor(Math.log10(least)); 10 ** power <= most; ++power) {
    ticks.push(...steps.map((step) => step * 10 ** power));
  }
  return ticks.filter((tick) => tick >= least && tick <= most);
}

function paintBands(u: uPlot, chart: Chart): void {
  painting(u, (canvas) => {
    for (const { from, to, grey } of chart.bands) {
      canvas.fillStyle = color(grey ? "grey-band" : "band");
      const left = u.valToPos(from, "x");
      canvas.fillRect(left - 1, 0, u.valToPos(to, "x") - left + 2, u.height);
    }
  });
}

function paintLevels(u: uPlot, chart: Chart): void {
  painting(u, (canvas) => {
    canvas.strokeStyle = canvas.fillStyle = color("bad");
    canvas.lineWidth = 1;
    canvas.setLineDash([2, 3]);
    canvas.font = FONT;
    canvas.textAlign = "right";
    canvas.textBaseline = "middle";
    for (const { y, label } of chart.levels) {
      const top = u.valToPos(y, "y");
      if (top < 0) continue;
      canvas.beginPath();
      canvas.moveTo(0, top);
      canvas.lineTo(u.width, top);
      canvas.stroke();
      canvas.fillText(label, u.bbox.width / devicePixelRatio - 4, top + (top < 18 ? 9 : -9));
    }
  });
}

function valuesAt(chart: Chart, x: number): string[] {
  const lines = [`${chart.xLabel}: ${formatNumber(x, 5)}`];
  for (const series of chart.series) {
    const distances = series.x.map((at) => Math.abs((at ?? Infinity) - x));
    const y = series.y[distances.indexOf(extent(distances)?.[0] ?? NaN)] ?? null;
    if (y !== null) lines.push(`${series.name || chart.yLabel}: ${formatNumber(y)}`);
  }
  return lines.concat(chart.bands.filter((b) => b.from <= x && x <= b.to).map((b) => b.label));
}

function xRange(chart: Chart, zoom: Interval | null): { min: number; max: number } {
  const whole = chart.span ?? extent(chart.series.flatMap(({ x }) => x)) ?? [0, 1];
  const [min, max] = zoom ?? (whole[0] < whole[1] ? whole : [whole[0] - 1, whole[0] + 1]);
  return { min, max };
}

function tableOf(chart: Chart): uPlot.AlignedData {
  const tables = chart.series.map((series) => columns(series, chart.logFloor));
  return tables.length ? uPlot.join(tables) : [[]];
}

/** Shows the present values of the chart that `u` was drawn from. */
export function redrawChart(u: uPlot, chart: Chart, zoom: Interval | null): void {
  u.batch(() => {
    u.setData(tableOf(chart));
    u.setScale("x", xRange(chart, zoom));
  });
}

export function drawChart(host: HTMLElement, chart: Chart, zoom: Interval | null): uPlot {
  const options: uPlot.Options = {
    ...frame(chart, chart.logFloor > 0 ? { splits: logTicks, filter: (_, all) => all } : {}),
    width: host.clientWidth,
    height: host.clientHeight,
    series: [{}, ...chart.series.map(line)],
    scales: {
      x: { time: false, ...xRange(chart, zoom) },
      y: { distr: chart.logFloor > 0 ? 3 : 1, range: (_, low, high) => yRange(chart, low, high) },
    },
    cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 4 } },
    plugins: [readout((_, x) => valuesAt(chart, x))],
    hooks: {
      drawClear: [
        (u) => {
          paintBands(u, chart);
        },
      ],
      draw: [
        (u) => {
          paintLevels(u, chart);
        },
      ],
    },
  };
  return new uPlot(options, tableOf(chart), host);
}

// The bar that is always in view: the Guard's state in plain words, Stop, and Clear.
import { type Tone, onStop, part, sayState, sentence } from "./dom";
import { order } from "./link";
import type { News, Robot, Setup } from "./protocol";

// From best to worst.
const STATES: [Robot["guard"], string, Tone][] = [
  ["free", "Running", "good"],
  ["limiting", "Running at a limit", "good"],
  ["waiting", "Holding still", "warning"],
  ["stopped", "Stopped", "bad"],
];
// A limit often acts for a few ticks only, which nobody could read.
const LINGER_S = 0.8;

const rank = ({ guard }: Robot): number => STATES.findIndex(([name]) => name === guard);

export class Status {
  private readonly stop = part("stop", HTMLButtonElement);
  private readonly clear = part("clear", HTMLButtonElement);
  /** Pressed, and not yet seen to have worked. */
  private stopping = false;
  private limitedAt = -Infinity;

  constructor() {
    onStop(() => {
      if (this.stop.disabled) return;
      this.stopping = true;
      void order("stop");
    });
    this.clear.addEventListener("click", () => void order("clear"));
  }

  show(setup: Setup, news: News): void {
    if (news.over) {
      this.offline("The run is over", news.report ? `Its report is ${news.report}` : "Its report is being written.", "neutral");
      this.stop.disabled = true;
      return;
    }
    document.body.classList.remove("offline");
    const worst = news.robots.reduce((a, b) => (rank(b) > rank(a) ? b : a));
    const [guard, words, tone] = STATES[rank(worst)] ?? ["", "", "neutral"];
    if (guard === "stopped") this.stopping = false;
    if (this.stopping) void order("stop");
    this.clear.hidden = guard !== "stopped";
    this.clear.disabled = !news.robots.every(({ atRest }) => atRest);

    if (guard === "limiting") this.limitedAt = news.t;
    if (guard === "free" && news.t < this.limitedAt + LINGER_S && part("status").matches(".good")) return;
    const alone = news.robots.some(({ reason }) => reason !== worst.reason);
    const who = alone ? ` (${setup.robots[news.robots.indexOf(worst)]?.name ?? ""})` : "";
    const unseen = news.target.state === "predicted" ? "the target is hidden, so its path is predicted" : "";
    const detail = guard === "stopped" && news.fault ? `: ${news.fault}` : "";
    sayState(words + who, sentence(worst.reason + detail || unseen || "all is well"), tone);
  }

  showLost(): void {
    const advice = "This page cannot see or stop the robot. Use Ctrl-C or the emergency stop.";
    this.offline("Connection lost", advice, "bad");
  }

  private offline(state: string, reason: string, tone: Tone): void {
    document.body.classList.add("offline");
    this.clear.hidden = true;
    sayState(state, reason, tone);
  }
}

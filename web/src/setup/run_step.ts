// A slow trial, and then the real run on the live page.

import { order } from "../live/link";
import { element } from "../look";
import { type Step, act, button, line, showAnswer } from "./panel";
import type { News } from "./protocol";

function link(label: string, href: string): HTMLAnchorElement {
  return Object.assign(element("a", "button", label), { href });
}

const running = ({ job }: News): boolean => job === "trial" || job === "run";

export const runStep: Step = {
  name: "Run",
  command: (_, file) => `parvis run ${file} --slow; run ${file} --live`,
  needs: () => ["trial"],
  pictures: "marked",
  build(panel, cell) {
    const trial = cell.picks
      ? "For 40 s the robot picks at half its speed. Start the belt, and put a few parts on it, well apart."
      : "For 12 s the robot follows slowly. Move the target gently.";
    panel.section("1. A slow trial", `${trial} Keep a hand on Stop.`);
    panel.consent(cell);
    panel.add(line(panel.action("Start the trial", () => act("trial"), "strong")), panel.findings("trial"));
    panel.section("2. The real run", "At full speed, until you end it.");
    panel.add(line(panel.action("Run", () => act("run"), "strong")), panel.findings("run"));

    const watching = line(link("Watch it on the live page", "live/"), button("End it", () => order("live/finish")));
    const report = line(Object.assign(link("The last run's report", "live/report"), { target: "_blank" }));
    const leave = panel.action("Finish the set-up", async () => {
      if (await act("done")) showAnswer(true, "the cell is saved, and this page can be closed");
    });
    report.append(leave);
    panel.watch((news) => {
      watching.hidden = !running(news) || !news.hasRun;
      report.hidden = running(news) || !news.hasRun;
    });
    panel.add(watching, report);
  },
};

// What the live page's server and the UDP skeleton port accept and refuse. No browser is needed.
import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { distanceMm, launch, startRun, until } from "./live_run.js";

/** Sends `text` as it is, and gives the status of each answer. */
async function statuses(url, text) {
  const socket = connect(new URL(url).port, "127.0.0.1");
  let answer = "";
  socket.on("data", (bytes) => (answer += bytes)).on("error", () => undefined);
  socket.end(text);
  await new Promise((closed) => socket.on("close", closed));
  return [...answer.matchAll(/HTTP\/1\.1 (\d+)/g)].map(([, status]) => +status);
}

test("only the page's own requests are obeyed", async (t) => {
  const run = await startRun(t, ["delta-teleop"]);
  const { host, hostname, port, pathname } = new URL(run.url);
  assert.equal(hostname, "127.0.0.1");
  assert.match(pathname, /^\/[0-9a-f]{32}\/$/);

  const stop = ({ path = `${pathname}stop`, body = "", ...headers }) => {
    const lines = Object.entries({ Host: host, "Content-Length": body.length, ...headers });
    return `POST ${path} HTTP/1.1\r\n${lines.map((line) => `${line.join(": ")}\r\n`).join("")}\r\n${body}`;
  };
  const manyHeaders = Object.fromEntries(Array.from({ length: 40 }, (_, i) => [`X-${i}`, "x".repeat(1000)]));
  for (const [request, status] of [
    [stop({ path: "/stop" }), 403],
    [stop({ path: `/${"0".repeat(32)}/stop` }), 403],
    [`GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`, 403],
    [`GET /live.js HTTP/1.1\r\nHost: ${host}\r\n\r\n`, 403],
    [stop({ Host: `elsewhere.example:${port}` }), 403],
    [stop({ Origin: "http://elsewhere.example" }), 403],
    [stop({ Origin: "null", body: stop({}) }), 403],
    [stop({ body: "x".repeat(20000) }), 413],
    [`POST ${pathname}stop HTTP/1.1\r\nHost: ${host}\r\nTransfer-Encoding: chunked\r\n\r\n${`400\r\n${"x".repeat(1024)}\r\n`.repeat(20)}0\r\n\r\n`, 413],
    [stop(manyHeaders), 400],
  ]) {
    assert.deepEqual(await statuses(run.url, request), [status], request.slice(0, 200));
  }
  await run.pass(0.1);
  assert.equal((await run.robot()).guard, "waiting");

  assert.equal((await run.order("pick")).ok, false);
  assert.equal((await run.order("skeleton", { joints: { Head: "up" } })).ok, false);
  assert.equal((await run.news()).dropped, 1);

  // Connections that are idle or have stalled do not hold up a stop, however many.
  const stalled = Array.from({ length: 150 }, () => connect(port, "127.0.0.1").on("error", () => undefined));
  t.after(() => stalled.forEach((socket) => socket.destroy()));
  await Promise.all(stalled.map((socket) => once(socket, "connect")));
  stalled.slice(100).forEach((socket) => socket.write(`GET ${pathname}live.js HTTP/1.1\r\nHost: ${host}\r\n`));
  const asked = Date.now();
  assert.deepEqual(await statuses(run.url, stop({ Origin: `http://${host}` })), [200]);
  assert.ok(Date.now() - asked < 100, `the stop took ${Date.now() - asked} ms`);
  await until("the robot is stopped", async () => (await run.robot()).guard === "stopped");

  const second = await launch(t, ["run", "delta-teleop", "--live", "--listen", port], run.folder).ended;
  assert.equal(second.status, 2);
  assert.match(second.err, /the port is taken/);
  await run.order("finish");
  assert.equal((await run.ended).status, 3);
});

test("skeletons come over UDP, and malformed ones are counted", async (t) => {
  const probe = createSocket("udp4").bind(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const run = await startRun(t, ["delta-teleop", "--set", `task.skeleton=udp:${port}`]);
  const socket = createSocket("udp4");
  t.after(() => socket.close());
  const send = (packet) => socket.send(packet, port, "127.0.0.1");

  // An arm of 0.25 + 0.35 m, whose hand is 0.35 m to the right of the shoulder and 0.25 m below it.
  const body = { Head: [0, 0.8, 2], ShoulderLeft: [-0.2, 0.5, 2], shoulder_right: [0.2, 0.5, 2], Spine: "ignored" };
  const arm = { right_elbow: [0.2, 0.25, 2], HandRight: [0.55, 0.25, 2] };
  const showUntil = (leftHeight, what, isSo) =>
    until(what, async () => {
      send(JSON.stringify({ joints: { ...body, ...arm, HandLeft: [-0.3, leftHeight, 2] } }));
      return isSo(await run.news());
    });
  await showUntil(0.7, "it calibrates", ({ lastNotice }) => lastNotice === "calibrated");
  const goal = [(0.125 * 0.35) / 0.6, 0, -0.38 - (0.1125 * 0.25) / 0.6];
  await showUntil(0, "it follows", ({ robots }) => distanceMm(robots[0].tool, goal) < 0.3);

  const joint = (value) => `{"joints": {"HandRight": ${value}}}`;
  const malformed = ["", "{", "[]", "{}", "[".repeat(16000), " ".repeat(20000), '{"format": 2, "joints": {}}'];
  malformed.push(...["[1, 2]", '[1, 2, "3"]', "[NaN, 0, 0]", "[1e999, 0, 0]", "[550, 250, 2000]"].map(joint));
  malformed.forEach(send);
  await until("the robot holds", async () => (await run.robot()).guard === "waiting");
  assert.ok(distanceMm((await run.robot()).tool, goal) < 0.3);
  await run.order("finish");
  const { status, skeleton_packets } = await run.summary();
  assert.equal(status, "done");
  assert.equal(skeleton_packets.dropped, malformed.length);
  await run.assertReplays();
});

// Finds a person's joints in the webcam's pictures with MediaPipe Pose, and sends them on.
import type { Pose, Results } from "@mediapipe/pose";
import { order } from "./link";
import { JOINTS, type Joint, type Pixel, type Skeleton } from "./protocol";

/** Joints as in a mirror, in shares of the picture's width and height. */
export type Figure = Partial<Record<Joint, Pixel>>;

// The model's nose and wrists serve as head and hands.
const LANDMARK: Record<Joint, number> = {
  Head: 0,
  ShoulderLeft: 11,
  HandLeft: 15,
  ShoulderRight: 12,
  ElbowRight: 14,
  HandRight: 16,
};
const LEAST_VISIBILITY = 0.5;

async function loadModel(): Promise<Pose> {
  await new Promise((onload, fail) => {
    const onerror = () => {
      fail(new Error("the pose model did not load"));
    };
    document.head.append(Object.assign(document.createElement("script"), { src: "pose.js", onload, onerror }));
  });
  const pose = new (window as unknown as { Pose: typeof Pose }).Pose({ locateFile: (file) => file });
  // The task smooths the hand itself. Without a graphics card the processor is ten times quicker
  // than WebGL, and with one it is quick enough.
  const options = { modelComplexity: 0, smoothLandmarks: false, useCpuInference: true } as const;
  pose.setOptions(options);
  await pose.initialize();
  return pose;
}

function jointsOf({ poseLandmarks, poseWorldLandmarks }: Partial<Results>): [Skeleton, Figure] {
  const [joints, figure]: [Skeleton, Figure] = [{}, {}];
  for (const joint of JOINTS) {
    const [seen, world] = [poseLandmarks?.[LANDMARK[joint]], poseWorldLandmarks?.[LANDMARK[joint]]];
    if (!seen || !world) continue;
    // At a desk a lowered left hand is out of the picture; the model still knows that it is down.
    if ((seen.visibility ?? 0) < LEAST_VISIBILITY && joint !== "HandLeft") continue;
    // The model's x runs to the person's left and its y down.
    joints[joint] = [-world.x, -world.y, world.z];
    figure[joint] = [1 - seen.x, seen.y];
  }
  return [joints, figure];
}

/** Runs until the camera fails or the run is over. A hidden page gets no frames, so the robot holds. */
export async function runWebcam(
  video: HTMLVideoElement,
  paint: (figure: Figure) => void,
  tell: (note: string) => void,
): Promise<void> {
  if (!isSecureContext) throw new Error("a browser allows it only at 127.0.0.1 or localhost");
  const stream = await navigator.mediaDevices.getUserMedia({ video: { width: 640, height: 480 } });
  try {
    video.srcObject = stream;
    await video.play();
    video.hidden = false;
    tell("loading the pose model");
    const pose = await loadModel();
    let results: Partial<Results> = {};
    pose.onResults((found) => {
      results = found;
    });
    const page = crypto.randomUUID();
    while (!document.body.classList.contains("over")) {
      await new Promise((done) => video.requestVideoFrameCallback(done));
      await pose.send({ image: video });
      const [joints, figure] = jointsOf(results);
      paint(figure);
      const answer = await order(`skeleton?page=${page}`, { joints });
      const whole = JOINTS.every((joint) => joint in joints);
      tell(answer.text || (whole ? "you are seen" : "step back until your head, shoulders and right arm are in view"));
    }
  } finally {
    for (const track of stream.getTracks()) track.stop();
    video.hidden = true;
  }
}

import type { Step } from "./panel";
export const pickSteps: Step[] = [];

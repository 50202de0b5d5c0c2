// What Linux says about a process. Elsewhere these figures are left out.
import { existsSync, readFileSync } from "node:fs";

export const CAN_INSPECT = existsSync("/proc/self/status");

function field(pid: number, file: string, name: string): number {
  const text = readFileSync(`/proc/${pid}/${file}`, "utf8");
  return Number(new RegExp(`^${name}:\\s*(\\d+)`, "m").exec(text)?.[1]);
}

export const residentMb = (pid: number): number => field(pid, "status", "VmRSS") / 1024;
export const peakMb = (pid: number): number => field(pid, "status", "VmHWM") / 1024;
export const bytesRead = (pid: number): number => field(pid, "io", "rchar");

export function processorMs(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13, 15);
  return (Number(user) + Number(system)) * 10;
}

import { join, resolve } from "node:path";
import { type BrainAPI, BrainError, type Manifest } from "brain";
import { machine } from "brain/kit";
import { z } from "zod";

const settings = z.strictObject({
  schedule: z.string().default("0 4 * * *").describe("A cron expression"),
  keep: z.int().min(1).default(7).describe("How many backups stay"),
  folder: z
    .string()
    .min(1)
    .default("backups/scheduled")
    .describe("In the home, unless a full path"),
});

export const manifest: Manifest = {
  description: "Runs brain backup on a schedule",
  apiVersion: 1,
  settings,
};

export default function (brain: BrainAPI<z.output<typeof settings>>): void {
  const { schedule, keep, folder } = brain.settings;
  const target = `${resolve(brain.home, machine().path(folder))}/`;

  // In a process of its own, so that the daemon goes on answering.
  brain.scheduler.cron("backup", schedule, async () => {
    const command = [join(brain.home, "bin", "brain"), "backup", target, "--keep", String(keep)];
    const child = Bun.spawn(command, { stdout: "pipe", stderr: "pipe" });
    const [code, said, warned] = await Promise.all([
      child.exited,
      child.stdout.text(),
      child.stderr.text(),
    ]);
    if (code !== 0) throw new BrainError(warned.trim().replace(/^brain: /m, "") || `Exit ${code}`);
    brain.log.info((warned + said).trim());
  });
}

import type { BrainAPI, Manifest } from "brain";
import { z } from "zod";
import { serveAssets } from "./assets.ts";
import { openBrowser } from "./browser.ts";
import { serveData } from "./routes.ts";

export const manifest: Manifest = {
  description: "Shows what brain knows in your browser, and lets you correct it",
  apiVersion: 1,
  needs: ["http"],
};

const input = z.object({
  open: z.boolean().default(true).describe("Open the browser, if there is a desktop"),
});

export default function (brain: BrainAPI): void {
  const http = brain.use("http");
  serveAssets(http);
  serveData(brain, http);

  // A fragment is never sent to a server, so the ticket stays out of logs.
  const signInAddress = (): string => `${http.url("/")}#ticket=${http.ticket()}`;

  brain.registerCommand(
    "dashboard",
    async ({ open }, ctx) => {
      // The browser spends a ticket of its own, so the printed one still works.
      const opened = open && (await openBrowser(signInAddress(), ctx));
      return { url: signInAddress(), opened };
    },
    {
      description: "Open the dashboard in your browser, signed in",
      input,
      format({ url, opened }, ctx) {
        const lead = opened ? "Opening your browser. For another, use" : "Open";
        ctx.warn(`${lead} this address, which signs in once and within a minute:`);
        return url;
      },
    },
  );
}

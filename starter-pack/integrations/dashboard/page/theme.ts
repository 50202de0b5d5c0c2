import { Shared } from "./shared.ts";

export const THEMES = ["system", "light", "dark"] as const;
const KEY = "brain.theme";

export const theme = new Shared(
  THEMES.find((name) => name === localStorage.getItem(KEY)) ?? "system",
);

export function applyTheme(chosen = theme.value): void {
  localStorage.setItem(KEY, chosen);
  document.documentElement.dataset.theme = chosen;
  theme.set(chosen);
}

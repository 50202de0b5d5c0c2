import { render } from "preact";
import { signIn } from "./api.ts";
import { App } from "./app.tsx";
import { applyTheme } from "./theme.ts";

applyTheme();
await signIn();
// A new address pasted into this tab changes only the fragment, and loads nothing.
addEventListener("hashchange", () => void signIn());
render(<App />, document.body);

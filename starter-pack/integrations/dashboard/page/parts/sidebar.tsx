import type { FunctionComponent, VNode } from "preact";
import type { Overview } from "../../shapes.ts";
import { count } from "../format.ts";
import { connected } from "../live.ts";
import { href, type Params } from "../route.ts";
import { useShared } from "../shared.ts";
import { applyTheme, THEMES, theme } from "../theme.ts";
import { Icon, type IconName } from "./icon.tsx";

export interface View {
  name: IconName;
  title: string;
  Content: FunctionComponent<{ params: Params }>;
}

export function Sidebar(props: { views: View[]; current: View; overview?: Overview }): VNode {
  const { views, current, overview } = props;
  const isLive = useShared(connected);
  const chosen = useShared(theme);
  return (
    <header class="sidebar">
      <button type="button" class="skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip to the content
      </button>
      <span class="brand">
        <img src="icon.svg" alt="" /> brain
      </span>
      <nav aria-label="Views">
        {views.map(({ name, title }) => (
          <a key={name} href={href(name)} aria-current={name === current.name && "page"}>
            <Icon name={name} />
            {title}
          </a>
        ))}
      </nav>
      <div class="status">
        <p role="status" class={isLive ? "good" : "bad"}>
          <span class="dot" /> {isLive ? "Live" : "Reconnecting…"}
        </p>
        {overview && (
          <p class="totals">
            {count(overview.interactions, "interaction")}
            <br />
            {count(overview.memories, "memory", "memories")}
          </p>
        )}
      </div>
      <fieldset class="segments" aria-label="Theme">
        {THEMES.map((name) => (
          <button
            key={name}
            type="button"
            title={`Use the ${name} theme`}
            aria-pressed={name === chosen}
            onClick={() => applyTheme(name)}
          >
            <Icon name={name} />
          </button>
        ))}
      </fieldset>
    </header>
  );
}

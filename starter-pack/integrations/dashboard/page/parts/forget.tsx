import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { commandPath } from "../api.ts";
import { count } from "../format.ts";
import { act, useLoad } from "../load.ts";
import { useOverview } from "../overview.ts";
import { Icon } from "./icon.tsx";
import { Await } from "./states.tsx";

interface Props {
  /** Such as "this turn". */
  what: string;
  /** The input of the `forget` command. */
  input: { ids: string[] } | { conversation: string };
  /** Whether the button has words beside its icon. */
  label?: string;
  onDone?(ids: string[]): void;
}

/** The result of `forget`. */
interface Forgotten {
  interactions: number;
  memories: number;
  ids: string[];
  mayRemainIn: string[];
}

function amounts({ interactions, memories }: Forgotten): string {
  const parts = [
    interactions > 0 && count(interactions, "interaction"),
    memories > 0 && count(memories, "memory", "memories"),
  ];
  return parts.filter(Boolean).join(" and ") || "nothing";
}

function Confirmation({ what, input, onDone, onClose }: Props & { onClose(): void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [erasing, setErasing] = useState(false);
  const preview = useLoad<Forgotten>(commandPath("forget"), { ...input, dryRun: true });
  useEffect(() => dialog.current?.showModal(), []);

  async function erase(forgotten: Forgotten): Promise<void> {
    setErasing(true);
    const done = await act(commandPath("forget"), input, `Forgot ${amounts(forgotten)}.`);
    dialog.current?.close();
    if (done) onDone?.(forgotten.ids);
  }

  return (
    <dialog ref={dialog} aria-label={`Forget ${what}`} onClose={onClose}>
      <h2>Forget {what}?</h2>
      <Await loaded={preview}>
        {(forgotten) => (
          <>
            <p>
              This erases <strong>{amounts(forgotten)}</strong> for good. The text may remain in:
            </p>
            <ul class="muted">
              {forgotten.mayRemainIn.map((place) => (
                <li key={place}>{place}</li>
              ))}
            </ul>
          </>
        )}
      </Await>
      <div class="actions">
        <button type="button" onClick={() => dialog.current?.close()}>
          Cancel
        </button>
        <button
          type="button"
          class="danger"
          disabled={!preview.data || erasing}
          onClick={() => preview.data && erase(preview.data)}
        >
          {erasing ? "Forgetting…" : "Forget"}
        </button>
      </div>
    </dialog>
  );
}

/** A button that shows what would go with a record, and asks before it erases. */
export function Forget(props: Props): VNode | null {
  const [asking, setAsking] = useState(false);
  if (!useOverview().commands.includes("forget")) return null;
  const title = `Forget ${props.what}`;
  return (
    <>
      <button type="button" class="quiet" title={title} onClick={() => setAsking(true)}>
        <Icon name="forget" />
        {props.label}
      </button>
      {asking && <Confirmation {...props} onClose={() => setAsking(false)} />}
    </>
  );
}

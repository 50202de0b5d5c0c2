import type { VNode } from "preact";
import { commandPath } from "../api.ts";
import { useLoad } from "../load.ts";
import { Await, Empty, Needs } from "../parts/states.tsx";

function Runs(): VNode {
  const loaded = useLoad<never[]>(commandPath("train list"), {});
  return <Await loaded={loaded}>{() => <Empty title="No runs yet" command="brain train" />}</Await>;
}

export function Training(): VNode {
  return (
    <Needs command="train list" extension="trainer">
      <Runs />
    </Needs>
  );
}

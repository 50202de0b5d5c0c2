import type { TaskInfo } from "brain";
import type { ComponentChildren, VNode } from "preact";
import { duration } from "../format.ts";
import { useLoad } from "../load.ts";
import { Card, Page, Table, Time } from "../parts/basics.tsx";
import { Await, Empty } from "../parts/states.tsx";
import { Training } from "./training.tsx";

const POLL_MS = 5000;

function cellsOf(task: TaskInfo): ComponentChildren[] {
  const { name, extension, schedule, nextRunAt, running, history } = task;
  const last = history.at(-1);
  const next = nextRunAt === null ? "–" : <Time at={nextRunAt} />;
  return [
    <>
      <strong>{name}</strong> <span class="muted">{extension}</span>
      {last?.error && <p class="problem">{last.error}</p>}
    </>,
    <code key="schedule">{schedule}</code>,
    last ? <Time at={last.startedAt} /> : "not yet",
    last ? duration(last.durationMs) : "–",
    running ? <span class="badge good">running</span> : next,
  ];
}

function Schedules({ tasks }: { tasks: TaskInfo[] }): VNode {
  if (tasks.length === 0) return <Empty title="No extension has scheduled anything" />;
  return (
    <Table
      columns={["Task", "Schedule", "Last run", "Took", "Next run"]}
      rows={tasks.map((task) => ({ key: `${task.extension} ${task.name}`, cells: cellsOf(task) }))}
    />
  );
}

export function Jobs(): VNode {
  const tasks = useLoad<TaskInfo[]>("schedules", {}, POLL_MS);
  return (
    <Page title="Jobs" about="What brain does in the background.">
      <Card title="Schedules">
        <Await loaded={tasks}>{(data) => <Schedules tasks={data} />}</Await>
      </Card>
      <Card title="Training runs">
        <Training />
      </Card>
    </Page>
  );
}

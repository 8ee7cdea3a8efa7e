// A draft is the form's content as it was typed. This turns one into a job, and a job into one.
import { canonical } from "../json.js";
import { fault } from "./entries.js";
import { SECTIONS, TASKS } from "./layout.js";
import { objectivesOf } from "./question.js";
import { newRow } from "./rows.js";
import { simulatorOf } from "./simulation.js";

/** A job with more is easier to read as text. */
const MOST_VARIABLES = 100;

export const blankDraft = () => ({
  task: "optimize",
  budget: "2000",
  variables: [newRow()],
  objectives: [newRow(), newRow()],
});

/** Those that the draft's task has, each with the parts that it has. */
export function sectionsOf(draft, { offers }) {
  const wanted = ({ tasks }) => !tasks || tasks.includes(draft.task);
  const builtIn = Boolean(simulatorOf(draft, offers).problem);
  return SECTIONS.filter((section) => wanted(section) && !(section.declares && builtIn)).map((section) => ({
    ...section,
    parts: section.parts.filter(wanted),
  }));
}

const partsOf = (draft, form) => sectionsOf(draft, form).flatMap(({ parts }) => parts);

/** But for the tables that the server has yet to read. */
const keysOf = (draft, form) =>
  Object.assign(
    { kind: TASKS[draft.task].kind },
    ...partsOf(draft, form).map((part) => part.write(draft, form)),
  );

/** Throws a refusal if the form itself can tell that something is amiss. */
export async function jobOf(draft, form) {
  const tables = await Promise.all(partsOf(draft, form).map((part) => part.complete?.(draft, form)));
  const job = Object.assign(keysOf(draft, form), ...tables);
  const lacking = sectionsOf(draft, form).find(({ needs }) => needs && !job[needs]);
  if (lacking) throw fault(lacking.needs, "there are none yet; paste a table, or choose a file");
  return job;
}

function taskOf(job) {
  if (job.kind && job.kind !== "optimize") return job.kind;
  if (job.targets) return "calibrate";
  return objectivesOf(job).length > 1 ? "front" : job.scenarios ? "choose" : "optimize";
}

/** Null if the form cannot hold all of the job, just as it is. */
export function draftOf(job, form, project) {
  if (Object.keys(job.variables ?? {}).length > MOST_VARIABLES) return null;
  try {
    const parts = SECTIONS.flatMap(({ parts }) => parts);
    const draft = Object.assign(
      blankDraft(),
      { task: taskOf(job), project },
      ...parts.map((part) => part.read(job, form)),
    );
    return canonical(keysOf(draft, form)) === canonical(job) ? draft : null;
  } catch {
    return null; // a value in a shape that no entry has
  }
}

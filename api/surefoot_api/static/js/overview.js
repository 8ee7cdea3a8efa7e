// A job's overview, brought up to date with as little as can be asked for.
import { bodyOf, jobPath, request } from "./api.js";

/** Past this, the server is asked to thin the whole history again. */
const MOST_ITERATIONS = 800;

/** An ended job is asked after only now and then, in case someone extends or deletes it. */
export const SECONDS_ONCE_ENDED = 4;

/** Gives `known` itself if the job has ended and is as it was. */
export async function latestOverview(id, known) {
  const after = known?.iterations.length < MOST_ITERATIONS ? known.next : null;
  const headers = known?.version && { "If-None-Match": known.version };
  const response = await request(jobPath(id, "overview"), { query: { after }, headers });
  if (response.status === 304) return known;
  const news = { ...(await bodyOf(response)), version: response.headers.get("ETag") };
  if (!after) return news;
  return {
    ...news,
    iterations: [...known.iterations, ...news.iterations],
    thinned: known.thinned || news.thinned,
  };
}

import type { Camera } from "./camera";
import { projected } from "./names";
import type { SkeletonData } from "./payloads";
import type { Span } from "./timeline";

export interface Stroke {
  part: "strand" | "bridge" | "start";
  path: string;
}

const RING = "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0";

/** The middle line of each filament, as its rows now lie. */
export function placeSkeleton(
  data: SkeletonData | null | undefined,
  span: Span,
  camera: Camera,
): Stroke[] {
  if (!data) return [];
  const vertices = data.anchors.map((rows) => {
    const points = projected(rows, span, camera);
    const mean = (i: number) => points.reduce((sum, point) => sum + point[i], 0) / points.length;
    return points.length ? `${mean(0).toFixed(1)} ${mean(1).toFixed(1)}` : null;
  });
  const path = (bridges: boolean) =>
    data.edges
      .filter(([one, other, bridge]) => bridge === bridges && vertices[one] && vertices[other])
      .map(([one, other]) => `M${vertices[one]}L${vertices[other]}`)
      .join("");
  const start = data.start === null ? null : vertices[data.start];
  const strokes: Stroke[] = [
    { part: "strand", path: path(false) },
    { part: "bridge", path: path(true) },
    { part: "start", path: start ? `M${start}${RING}` : "" },
  ];
  return strokes.filter((stroke) => stroke.path);
}

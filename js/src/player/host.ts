import type { CameraState, Details, Playback } from "./payloads";

export type SelectMode = "replace" | "add" | "subtract";

/** What a player asks of whatever it is embedded in. */
export interface Host {
  toggleGroup(label: string, alone: boolean): void;
  describe(row: number): Promise<Details>;
  cameraMoved?(camera: CameraState): void;
  playbackChanged?(playback: Playback): void;
  /** Absent where there is only one way to colour. */
  setColor?(label: string): void;
  /** Absent where there is no Python to keep the result. */
  editor?: Editor;
}

export interface Editor {
  /** One bit per row, least significant first. */
  select(mask: Uint8Array, mode: SelectMode): void;
  grow(row: number, frame: number, mode: SelectMode): void;
  name(name: string): void;
  undo(): void;
  redo(): void;
  /** One axis at a time, as the page may not yet have heard of the last choice. */
  setAxis(slot: number, dimension: number | null): void;
  findColors(text: string): Promise<string[]>;
  setColor(label: string): void;
  setColorRange(limits: [number, number] | null): void;
}

export function detailsOf(details: Details, row: number): Details {
  return {
    names: details.names,
    cells: details.cells.map((column) => [column[row]]),
    images: details.images?.slice(row, row + 1),
  };
}

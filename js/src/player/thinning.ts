const FEWEST_POINTS = 8_000;
const SLOW_FRAME = 70;
const FAST_FRAME = 35;
/** How long the picture must rest before it is drawn in full. */
export const REST = 300;

/** Learns how many points this machine can draw while the picture moves. */
export class Thinning {
  private budget = 150_000;
  private drewAt: number | null = null;

  /** Call once on every animation frame, before drawing. */
  measure(now: number, rows: number): void {
    const took = this.drewAt === null ? null : now - this.drewAt;
    this.drewAt = null;
    if (took === null) return;
    if (took > SLOW_FRAME) {
      const cut = Math.max(0.3, Math.min(0.8, SLOW_FRAME / took));
      this.budget = Math.max(FEWEST_POINTS, Math.min(this.budget, rows) * cut);
    } else if (took < FAST_FRAME && this.budget < rows) {
      this.budget *= 1.1;
    }
  }

  /** The share of `rows` to draw in a moving frame. */
  share(now: number, rows: number): number {
    this.drewAt = now;
    return Math.min(1, this.budget / rows);
  }
}

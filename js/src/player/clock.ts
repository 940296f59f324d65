const FRAMES_PER_SECOND = 20;
const REST_AT_START = 600;
const REST_AT_END = 1200;

/** The time on show. Views of one exploration share a clock, so that they move as one. */
export class Clock {
  frame = 0;
  last = 0;
  playing = true;
  speed = 1;
  loop = true;
  /** Called when the user, or the end of the frames, puts the clock somewhere. */
  onSettled: (frame: number, playing: boolean) => void = () => {};
  readonly listeners = new Set<() => void>();
  private destination: number | null = null;
  private rest = REST_AT_START;
  private before: number | null = null;

  get running(): boolean {
    return (this.playing && this.last > 0) || this.destination !== null;
  }

  /** Move on to the time `now`. Every view calls this, and only the first call counts. */
  advance(now: number): void {
    // A long gap means that no view was on screen, and the clock waits for them.
    const elapsed = Math.min(Math.max(now - (this.before ?? now), 0), 250);
    this.before = this.running ? now : null;
    if (!this.running) return;
    const step = (elapsed / 1000) * FRAMES_PER_SECOND * this.speed;
    if (this.destination !== null) {
      this.frame = Math.min(this.frame + step, this.destination);
      if (this.frame === this.destination) this.destination = null;
    } else if (this.rest > 0) {
      this.rest -= elapsed;
    } else if (this.frame >= this.last) {
      this.frame = 0;
      this.rest = REST_AT_START;
    } else {
      this.frame = Math.min(this.frame + step, this.last);
      if (this.frame === this.last && !this.loop) this.pause();
      else if (this.frame === this.last) this.rest = REST_AT_END;
    }
  }

  setLast(last: number): void {
    if (last > this.last && this.frame >= this.last && this.last > 0) this.rest = 0;
    this.last = last;
    if (this.playing) this.frame = Math.min(this.frame, last);
    this.changed();
  }

  /** Obey the host. With `travel`, a later frame is played up to instead of jumped to. */
  follow(frame: number, playing: boolean, travel: boolean): void {
    this.playing = playing;
    this.destination = travel && frame > this.frame ? frame : null;
    if (this.destination === null) this.frame = frame;
    this.changed();
  }

  play(): void {
    this.rest = 0;
    this.settle(this.frame >= this.last ? 0 : this.frame, true);
  }

  pause(): void {
    if (this.playing || this.destination !== null) this.seek(this.frame);
  }

  toggle(): void {
    if (this.playing) this.pause();
    else this.play();
  }

  /** Pause on a whole frame, which is one that Python can name. */
  seek(frame: number): void {
    this.settle(Math.min(Math.max(Math.round(frame), 0), this.last), false);
  }

  private settle(frame: number, playing: boolean): void {
    this.follow(frame, playing, false);
    this.onSettled(Math.round(frame), playing);
  }

  changed(): void {
    for (const listener of this.listeners) listener();
  }
}

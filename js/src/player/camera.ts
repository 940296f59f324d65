import { MOUSE, OrthographicCamera, TOUCH, Vector3 } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { type CameraState, type Scene, STEP, ZERO } from "./payloads";

const DISTANCE = 10;
const MARGIN = 22;
const FLAT_MARGIN = 38;
const LEGEND_ROOM = 100;

/** Orbit, pan and zoom. dqc_widget/view/export/animation.py projects in the same way. */
export class Camera {
  readonly lens = new OrthographicCamera(-1, 1, 1, -1, 0.1, 2 * DISTANCE);
  state: CameraState = { azimuth: 0, elevation: 0, zoom: 1, target: [0, 0, 0] };
  flat = false;
  width = 0;
  height = 0;
  private readonly controls: OrbitControls;
  private home = this.state;
  private placing = false;

  constructor(
    stage: HTMLElement,
    private readonly onChange: () => void,
    private readonly onRest: (state: CameraState) => void,
    signal: AbortSignal,
  ) {
    this.controls = new OrbitControls(this.lens, stage);
    Object.assign(this.controls, { minZoom: 0.2, maxZoom: 500, zoomToCursor: true });
    this.controls.addEventListener("change", () => this.read());
    this.controls.addEventListener("end", () => onRest(this.state));
    signal.addEventListener("abort", () => this.controls.dispose());
  }

  fit(scene: Scene, width: number, height: number): void {
    const extent = scene.axes.map((axis) => axis.extent);
    this.home = scene.home;
    this.flat = extent.length === 2;
    [this.width, this.height] = [width, height];
    // Some of the width is left for the legend, whether or not there is one now.
    const spare = Math.min(LEGEND_ROOM, width / 5);
    const [half, margin] = this.flat ? [extent, FLAT_MARGIN] : [scene.half, MARGIN];
    const scale = [width - spare, height].map(
      (size, i) => Math.max(size / 2 - margin, 1) / half[i],
    );
    if (!scene.stretch) scale.fill(Math.min(...scale));
    const [across, up] = [width / 2 / scale[0], height / 2 / scale[1]];
    const [middleX, y] = this.flat ? [0, 0] : scene.middle;
    const x = middleX + spare / 2 / scale[0];
    Object.assign(this.lens, { left: x - across, right: x + across, top: y + up, bottom: y - up });
    this.controls.mouseButtons.LEFT = this.flat ? MOUSE.PAN : MOUSE.ROTATE;
    this.controls.touches.ONE = this.flat ? TOUCH.PAN : TOUCH.ROTATE;
    this.controls.enableRotate = !this.flat;
    this.set(this.state);
  }

  set(state: CameraState): void {
    this.state = state;
    const [azimuth, elevation] = this.flat ? [0, 0] : [state.azimuth, state.elevation];
    this.controls.target.fromArray(state.target);
    this.lens.position.setFromSphericalCoords(DISTANCE, Math.PI / 2 - elevation, azimuth);
    this.lens.position.add(this.controls.target);
    this.lens.zoom = state.zoom;
    this.placing = true;
    this.controls.update();
    this.placing = false;
    this.refresh();
  }

  reset(): void {
    this.move(this.home);
  }

  /** Turn by steps, or pan in a flat view. */
  nudge(right: number, up: number): void {
    const { azimuth, elevation, target, zoom } = this.state;
    if (this.flat) {
      const [x, y, z] = target;
      this.move({ target: [x + (0.1 * right) / zoom, y + (0.1 * up) / zoom, z] });
    } else {
      const tilt = Math.max(-1.57, Math.min(1.57, elevation + 0.1 * up));
      this.move({ azimuth: azimuth + 0.1 * right, elevation: tilt });
    }
  }

  zoomBy(factor: number): void {
    const { minZoom, maxZoom } = this.controls;
    this.move({ zoom: Math.max(minZoom, Math.min(maxZoom, this.state.zoom * factor)) });
  }

  /** Pixel x, pixel y, and a depth that grows away from the viewer. */
  toScreen(point: number[]): [number, number, number] {
    const { x, y, z } = new Vector3().fromArray(point).project(this.lens);
    return [((1 + x) / 2) * this.width, ((1 - y) / 2) * this.height, z];
  }

  /** `toScreen` for every row of a keyframe. Absent rows get NaN. */
  project(positions: Uint16Array): Float32Array {
    const origin = this.toScreen([0, 0, 0]);
    const [a, b, c] = [0, 1, 2].map((axis) =>
      this.toScreen([0, 1, 2].map((i) => +(i === axis))).map((v, i) => (v - origin[i]) * STEP),
    );
    const out = new Float32Array(positions.length);
    for (let i = 0; i < out.length; i += 3) {
      const x = positions[i] ? positions[i] - ZERO : Number.NaN;
      const y = positions[i + 1] - ZERO;
      const z = positions[i + 2] - ZERO;
      for (let k = 0; k < 3; k++) out[i + k] = origin[k] + a[k] * x + b[k] * y + c[k] * z;
    }
    return out;
  }

  private move(change: Partial<CameraState>): void {
    this.set({ ...this.state, ...change });
    this.onRest(this.state);
  }

  private read(): void {
    if (this.placing) return;
    const { controls, flat, state } = this;
    this.state = {
      azimuth: flat ? state.azimuth : controls.getAzimuthalAngle(),
      elevation: flat ? state.elevation : Math.PI / 2 - controls.getPolarAngle(),
      zoom: this.lens.zoom,
      target: controls.target.toArray(),
    };
    this.refresh();
  }

  private refresh(): void {
    this.lens.updateProjectionMatrix();
    this.lens.updateMatrixWorld();
    this.onChange();
  }
}

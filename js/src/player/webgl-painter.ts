import {
  BufferAttribute,
  BufferGeometry,
  DataTexture,
  LineSegments,
  Points,
  Scene,
  ShaderMaterial,
  WebGLRenderer,
} from "three";
import { type Drawing, type Painter, pointRadius } from "./drawing";
import * as shaders from "./shaders";
import { spanAt } from "./timeline";
import { trailGeometry } from "./trails";

/** Above this many rows, points are translucent, so that density shows. */
const CROWD = 15_000;
const UNIFORMS =
  "palette along codeAlong glide radius pixel opacity depthCue anySelected ranked background now";

type Values = Uint8Array | Uint16Array | Uint32Array;

/** Every keyframe goes to the GPU once. Playing only changes which two are mixed. */
export class WebGLPainter implements Painter {
  private readonly renderer: WebGLRenderer;
  private readonly uniforms: Record<string, { value: unknown }> = Object.fromEntries(
    UNIFORMS.split(" ").map((name) => [name, { value: null }]),
  );
  private readonly points: Points<BufferGeometry, ShaderMaterial>;
  private readonly trails: LineSegments<BufferGeometry, ShaderMaterial>;
  private readonly scene = new Scene();
  private readonly buffers = new Map<Values, BufferAttribute>();
  private palette: { colors: string[]; texture: DataTexture } | null = null;
  private trailInputs: unknown[] = [];
  private shuffled: Uint32Array = new Uint32Array(0);
  private size = "";

  constructor(
    readonly canvas: HTMLCanvasElement,
    context: WebGL2RenderingContext,
  ) {
    this.renderer = new WebGLRenderer({ canvas, context });
    this.renderer.sortObjects = false;
    this.renderer.setClearAlpha(0);
    const material = (vertexShader: string, fragmentShader: string) =>
      new ShaderMaterial({
        uniforms: this.uniforms,
        vertexShader,
        fragmentShader,
        transparent: true,
      });
    const { POINT_VERTEX, POINT_FRAGMENT, TRAIL_VERTEX, TRAIL_FRAGMENT } = shaders;
    this.points = new Points(new BufferGeometry(), material(POINT_VERTEX, POINT_FRAGMENT));
    this.trails = new LineSegments(new BufferGeometry(), material(TRAIL_VERTEX, TRAIL_FRAGMENT));
    this.trails.material.depthWrite = false;
    this.points.frustumCulled = this.trails.frustumCulled = false;
    this.scene.add(this.trails, this.points);
  }

  draw(drawing: Drawing): void {
    const { camera, places, flags, present } = drawing;
    const pixel = Math.min(devicePixelRatio, 2);
    const size = `${camera.width} ${camera.height} ${pixel}`;
    if (size !== this.size) this.renderer.setDrawingBufferSize(camera.width, camera.height, pixel);
    this.size = size;

    const codes = spanAt(drawing.codeKeys, drawing.frame);
    const before = drawing.glide?.from ?? places.from;
    const { geometry, material } = this.points;
    this.freeAllBut(
      [...drawing.keys, ...drawing.codeKeys].map((k) => k.values),
      before,
      flags,
    );
    const vectors = { position: places.from, next: places.to, before };
    for (const [name, values] of Object.entries(vectors)) {
      geometry.setAttribute(name, this.attribute(values, 3));
    }
    for (const [name, values] of Object.entries({ code: codes.from, nextCode: codes.to, flags })) {
      geometry.setAttribute(name, this.attribute(values, 1));
    }
    this.thin(flags.length, drawing.share);

    const drawn = present * drawing.share;
    const solid = present <= CROWD || drawing.ranked;
    material.depthTest = solid;
    const values = {
      palette: this.paletteTexture(drawing.palette),
      along: places.mix,
      codeAlong: codes.mix,
      glide: drawing.glide?.left ?? 0,
      radius: pointRadius(drawn) * pixel * Math.min(camera.lens.zoom, 16) ** 0.2,
      pixel,
      ranked: +drawing.ranked,
      opacity: solid ? 1 : Math.max(0.25, 0.85 * (CROWD / Math.max(drawn, CROWD)) ** 0.3),
      depthCue: +!camera.flat,
      anySelected: +drawing.anySelected,
      background: drawing.background,
      now: drawing.frame,
    };
    for (const [name, value] of Object.entries(values)) this.uniforms[name].value = value;
    this.updateTrails(drawing);
    this.renderer.render(this.scene, camera.lens);
  }

  dispose(): void {
    this.renderer.dispose();
    // Browsers allow about sixteen contexts, and free one only when told to.
    if (!this.renderer.getContext().isContextLost()) this.renderer.forceContextLoss();
  }

  private attribute(values: Values, size: number): BufferAttribute {
    const attribute = this.buffers.get(values) ?? new BufferAttribute(values, size, size === 3);
    this.buffers.set(values, attribute);
    return attribute;
  }

  /** three frees just the buffers that are on a geometry at the moment it is disposed of. */
  private freeAllBut(keyframes: Values[], ...others: Values[]): void {
    const wanted = new Set([...keyframes, ...others, this.shuffled]);
    const stale = [...this.buffers].filter(([values]) => !wanted.has(values));
    if (!stale.length) return;
    const old = this.points.geometry;
    for (const name of Object.keys(old.attributes)) old.deleteAttribute(name);
    old.setIndex(null);
    stale.forEach(([values, attribute], i) => {
      old.setAttribute(`stale${i}`, attribute);
      this.buffers.delete(values);
    });
    old.dispose();
    for (const name of Object.keys(old.attributes)) old.deleteAttribute(name);
  }

  private thin(rows: number, share: number): void {
    if (share < 1 && this.shuffled.length !== rows) this.shuffled = shuffle(rows);
    this.points.geometry.setIndex(share < 1 ? this.attribute(this.shuffled, 1) : null);
    this.points.geometry.setDrawRange(0, Math.ceil(rows * share));
  }

  private paletteTexture(colors: string[]): DataTexture {
    if (this.palette?.colors !== colors) {
      this.palette?.texture.dispose();
      const height = Math.ceil(colors.length / shaders.PALETTE_WIDTH);
      const bytes = new Uint8Array(4 * shaders.PALETTE_WIDTH * height);
      const view = new DataView(bytes.buffer);
      for (const [i, color] of colors.entries()) {
        view.setUint32(4 * i, Number.parseInt(`${color.slice(1)}ff`, 16));
      }
      this.palette = { colors, texture: new DataTexture(bytes, shaders.PALETTE_WIDTH, height) };
      this.palette.texture.needsUpdate = true;
    }
    return this.palette.texture;
  }

  private updateTrails(drawing: Drawing): void {
    this.trails.visible = drawing.trails && !drawing.glide && drawing.keys.length > 1;
    const inputs = [drawing.keys, drawing.codeKeys, drawing.flags];
    if (!this.trails.visible || inputs.every((input, i) => input === this.trailInputs[i])) return;
    this.trailInputs = inputs;
    this.trails.geometry.dispose();
    this.trails.geometry = trailGeometry(drawing);
  }
}

/** Row numbers dealt into random hands, so that any prefix is a fair sample in memory order. */
function shuffle(rows: number): Uint32Array {
  const hands: number[][] = Array.from({ length: 256 }, () => []);
  for (let row = 0; row < rows; row++) hands[Math.floor(Math.random() * 256)].push(row);
  const order = new Uint32Array(rows);
  let filled = 0;
  for (const hand of hands) {
    order.set(hand, filled);
    filled += hand.length;
  }
  return order;
}

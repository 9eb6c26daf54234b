// Making frames from an excerpt's fields. Field 2n is the earlier of source frame n's two, and 2n + 1 the later.
// Each image has a top field above a bottom field.

const KEPT_IMAGES = 80;

class Weaver {
  // `loaded` is called once all the images can be drawn.
  constructor(excerpts, loaded) {
    const addresses = excerpts.flatMap(each => [...each.images, ...each.results.map(result => result.image)]);
    this.images = new Map([...new Set(addresses)].filter(Boolean).map(src => [src, Object.assign(new Image(), { src })]));
    this.decoded = new Map();
    this.ready = false;
    const loading = [...this.images.values()].map(image => new Promise(done => { image.onload = done; }));
    Promise.all(loading).then(() => {
      this.ready = true;
      loaded();
    });
  }

  pixels(address) {
    if (!this.decoded.has(address)) {
      if (this.decoded.size >= KEPT_IMAGES) this.decoded.delete(this.decoded.keys().next().value);
      const image = this.images.get(address);
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d", { willReadFrequently: true });
      context.drawImage(image, 0, 0);
      this.decoded.set(address, context.getImageData(0, 0, image.width, image.height).data);
    }
    return this.decoded.get(address);
  }

  // A frame has an image of its own or a pair of fields. One field twice is shown with the other rows interpolated.
  draw(canvas, { excerpt, pair, image }) {
    const [width, height] = excerpt.size, row = 4 * width, woven = new ImageData(width, height), rows = woven.data;
    const parity = field => (field ^ excerpt.order ^ 1) & 1;
    const fields = image ? [[image, 0], [image, 1]] : pair.map(k => [excerpt.images[(k >> 1) - excerpt.first], parity(k)]);
    for (const [address, top] of fields) {
      const pixels = this.pixels(address), start = top * height / 2;
      for (let y = 0; y < height / 2; y++) rows.set(pixels.subarray((start + y) * row, (start + y + 1) * row), (2 * y + top) * row);
    }
    if (fields[0][1] === fields[1][1]) {
      for (let y = 1 - fields[0][1]; y < height; y += 2) {
        const above = (y ? y - 1 : 1) * row, below = (y + 1 < height ? y + 1 : y - 1) * row;
        for (let x = 0; x < row; x++) rows[y * row + x] = (rows[above + x] + rows[below + x]) / 2;
      }
    }
    canvas.getContext("2d").putImageData(woven, 0, 0);
  }
}

const hasFields = (excerpt, pair) => pair.every(field => excerpt.images[(field >> 1) - excerpt.first]);

// As TFM's test finds in the whole frame, not only in the part that is shown.
function combs({ excerpt, pair: [first, second], image }) {
  return !image && second === first + 1 && Boolean(excerpt.combed[second - 2 * excerpt.first]);
}

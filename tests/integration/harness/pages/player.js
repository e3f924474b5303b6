// Plays audio frames through MediaSource, over and over, and shows what comes out.

const audio = new Audio();
const analysers = [];

function event(target, name) {
  return new Promise((resolve, reject) => {
    target.addEventListener(name, resolve, { once: true });
    audio.addEventListener("error", () => reject(new Error(audio.error.message)));
  });
}

// Appends each frame alone, as a viewer does. Returns the buffered ranges, in seconds.
export async function play(type, frames, channels) {
  const media = new MediaSource();
  audio.src = URL.createObjectURL(media);
  await event(media, "sourceopen");
  const buffer = media.addSourceBuffer(type);
  for (const frame of frames) {
    buffer.appendBuffer(Uint8Array.from(atob(frame), (letter) => letter.charCodeAt(0)));
    await event(buffer, "updateend");
  }
  media.endOfStream();

  const context = new AudioContext({ sampleRate: 48000 });
  const splitter = context.createChannelSplitter(channels);
  context.createMediaElementSource(audio).connect(splitter);
  for (let channel = 0; channel < channels; channel++) {
    analysers.push(new AnalyserNode(context, { fftSize: 16384 }));
    splitter.connect(analysers[channel], channel);
    analysers[channel].connect(context.destination);
  }
  audio.loop = true;
  await audio.play();
  const ranges = buffer.buffered;
  return Array.from({ length: ranges.length }, (_, i) => [ranges.start(i), ranges.end(i)]);
}

// The latest samples of each channel.
export function output() {
  return analysers.map((analyser) => {
    const samples = new Float32Array(analyser.fftSize);
    analyser.getFloatTimeDomainData(samples);
    return Array.from(samples);
  });
}

// Describes a file as three.js loads it, in metres. `load_in_three` runs this.
import { readFileSync } from "node:fs";
import * as THREE from "three";
import { FBXLoader } from "three/addons/loaders/FBXLoader.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const [path, ...seconds] = process.argv.slice(2);
const warnings = [];
console.warn = console.error = (...words) => warnings.push(words.join(" "));

// Node has no decoder of pictures, so each texture stays empty.
globalThis.self = globalThis.window = globalThis;
THREE.TextureLoader.prototype.load = (_url, done) => {
  const texture = new THREE.Texture();
  done?.(texture);
  return texture;
};

async function load() {
  const bytes = new Uint8Array(readFileSync(path)).buffer;
  if (path.toLowerCase().endsWith(".glb")) return new GLTFLoader().parseAsync(bytes, "");
  const scene = new FBXLoader().parse(bytes, "");
  return { scene, animations: scene.animations, metres: scene.userData.unitScaleFactor / 100 };
}

const { scene, animations, metres = 1 } = await load();
const meshes = [];
scene.traverse((node) => node.isMesh && meshes.push(node));

// three.js drops dots from names, and splits a glTF mesh into a child for each material.
const nameOf = (node) => node.userData.name ?? node.userData.originalName ?? nameOf(node.parent);

// Each node's vertices in the world, with its morph targets and its skin applied.
function vertices() {
  scene.updateMatrixWorld(true);
  const found = {};
  const point = new THREE.Vector3();
  for (const mesh of meshes) {
    const own = (found[nameOf(mesh)] ??= []);
    for (let index = 0; index < mesh.geometry.attributes.position.count; index++) {
      mesh.getVertexPosition(index, point).applyMatrix4(mesh.matrixWorld);
      own.push(point.multiplyScalar(metres).toArray());
    }
  }
  return found;
}

const nodes = {};
for (const mesh of meshes) {
  const { geometry, morphTargetDictionary = {}, morphTargetInfluences } = mesh;
  const keys = Object.entries(morphTargetDictionary);
  const node = (nodes[nameOf(mesh)] ??= {
    triangles: 0,
    materials: [],
    keys: Object.fromEntries(keys.map(([key, index]) => [key, morphTargetInfluences[index]])),
    hasMorphNormals: Boolean(geometry.morphAttributes.normal),
    bones: mesh.skeleton?.bones.map(nameOf) ?? [],
  });
  node.triangles += (geometry.index ?? geometry.attributes.position).count / 3;
  node.materials.push(...[mesh.material].flat().map((material) => material.name));
}

const rest = vertices();
const box = new THREE.Box3().setFromArray(Object.values(rest).flat(2));
const mixer = new THREE.AnimationMixer(scene);
const frames = seconds.map((time) => {
  const action = mixer.clipAction(animations[0]).reset().setLoop(THREE.LoopOnce).play();
  action.clampWhenFinished = true;
  mixer.setTime(Number(time));
  return vertices();
});
const report = {
  size: box.getSize(new THREE.Vector3()).toArray(),
  nodes,
  clips: Object.fromEntries(animations.map((clip) => [clip.name, clip.duration])),
  warnings,
  ...(seconds.length ? { rest, frames } : {}),
};
console.log(JSON.stringify(report, null, seconds.length ? 0 : 1));

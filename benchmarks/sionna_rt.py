"""Sionna RT on a table of buildings. It prints one JSON object, and imports nothing of quietcell.

Sionna's CPU backend needs LLVM 19: set DRJIT_LIBLLVM_PATH to that library.
"""

import argparse
import csv
import json
import time
from pathlib import Path

import mitsuba as mi
import numpy as np
import shapely
import sionna.rt as rt

# Relative permittivity and conductivity in S/m at 3.5 GHz, from ITU-R P.2040.
CONCRETE, GROUND = (5.24, 0.1231), (13.23, 0.2697)


def prisms(path: Path) -> np.ndarray:
    """The walls and roofs as triangles, shape (n, 3, 3)."""
    csv.field_size_limit(1 << 30)
    triangles = []
    for row in csv.DictReader(path.read_text().splitlines()):
        outline, top = shapely.orient_polygons(shapely.from_wkt(row["wkt"])), float(row["height_m"])
        for ring in shapely.get_rings(outline):
            for a, b in zip(ring.coords, ring.coords[1:], strict=False):
                triangles += [[(*a, 0), (*b, 0), (*b, top)], [(*a, 0), (*b, top), (*a, top)]]
        for part in shapely.constrained_delaunay_triangles(outline).geoms:
            triangles.append([(*p, top) for p in shapely.orient_polygons(part).exterior.coords[:3]])
    return np.array(triangles)


def surface(name: str, triangles: np.ndarray, material: tuple[float, float]) -> rt.SceneObject:
    vertices, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    mesh = mi.Mesh(name, len(vertices), len(triangles))
    parameters = mi.traverse(mesh)
    parameters["vertex_positions"] = vertices.astype(np.float32).ravel()
    parameters["faces"] = faces.astype(np.uint32).ravel()
    parameters.update()
    half_space = rt.RadioMaterial(f"{name}-material", 50.0, *material)
    return rt.SceneObject(mi_mesh=mesh, name=name, radio_material=half_space)


def load(buildings: Path, tx: list[float]) -> rt.Scene:
    scene = rt.load_scene()
    square = 2000 * np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    ground = square[[(0, 1, 2), (0, 2, 3)], :]
    scene.edit(
        add=[surface("city", prisms(buildings), CONCRETE), surface("ground", ground, GROUND)]
    )
    scene.frequency = 3.5e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(
        num_rows=1, num_cols=1, pattern="iso", polarization="V"
    )
    scene.add(rt.Transmitter("mast", position=tx))
    return scene


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("buildings", type=Path)
    parser.add_argument("--tx", type=float, nargs=3, required=True)
    parser.add_argument("--samples", type=float, default=1e8)
    options = parser.parse_args()
    scene, solver = load(options.buildings, options.tx), rt.RadioMapSolver()

    def radio_map(samples: int) -> np.ndarray:
        found = solver(
            scene,
            center=[0, 0, 1.5],
            orientation=[0, 0, 0],
            size=[220, 220],
            cell_size=[1.25, 1.25],
            samples_per_tx=samples,
            max_depth=5,
            refraction=False,
            diffraction=True,
        )
        return found.path_gain.numpy()[0]

    radio_map(100_000)  # compiles its kernels, which is not timed
    began_s, began_cpu_s = time.perf_counter(), time.process_time()
    gain = radio_map(int(options.samples))
    times = {"seconds": time.perf_counter() - began_s, "cpu_s": time.process_time() - began_cpu_s}
    print(json.dumps({"version": rt.__version__, **times, "gain": gain.tolist()}))


if __name__ == "__main__":
    main()

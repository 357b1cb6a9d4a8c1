"""All of the CUDA backend that can be checked without a GPU, and parity where there is one."""

import warnings

import numpy as np
import pytest
import quietcell_analytics._native as analytics_native
import quietcell_tracer._native as tracer_native
import shapely

from quietcell_analytics.grid import target_grid
from quietcell_analytics.launch import SOURCE
from quietcell_analytics.pedestrians import Ground, Walks, WalkSettings
from quietcell_tracer import InputError, QuietcellError, Scene, Tracer, parity
from quietcell_tracer.compute import Launcher, devices
from quietcell_tracer.compute.devices import NVRTC_OPTIONS, Cpu, Cuda, cuda_obstacle, select_device
from quietcell_tracer.compute.source import SCALARS
from quietcell_tracer.parity import check_parity
from quietcell_tracer.tracer import KERNELS
from tests.tracer.fake_gpu import FUNCTIONS, fake_cupy
from tests.tracer.scenes import made_town

OBSTACLE = cuda_obstacle()
needs_gpu = pytest.mark.skipif(OBSTACLE is not None, reason=f"no GPU: {OBSTACLE}")
needs_no_gpu = pytest.mark.skipif(OBSTACLE is None, reason="this machine has a GPU")


def layout_assertions(source):
    """C++ that compiles only if every argument lies where the launcher puts it, with its type."""
    lines = [
        "template <typename A, typename B> constexpr bool same = false;",
        "template <typename A> constexpr bool same<A, A> = true;",
    ]
    waiting, seen = list(source.kernels.values()), set(SCALARS)
    while waiting:
        if (struct := waiting.pop()) in seen:
            continue
        seen.add(struct)
        layout = source.layout(struct)
        lines.append(f"static_assert(sizeof({struct}) == {layout.itemsize});")
        for member in source.members(struct):
            offset, kind = layout.fields[member.name][1], member.type_name
            declared = f"decltype({struct}::{member.name})"
            if member.is_pointer:
                lines.append(
                    f"static_assert(same<{declared}, {kind}*> || same<{declared}, const {kind}*>);"
                )
            else:
                lines.append(f"static_assert(same<{declared}, {kind}{list(member.shape) or ''}>);")
            lines.append(f"static_assert(__INTADDR__(&(({struct}*)0)->{member.name}) == {offset});")
            waiting.append(kind)
    return "\n".join(lines)


@pytest.mark.parametrize("source", [KERNELS, SOURCE], ids=["tracer", "analytics"])
def test_every_kernel_compiles_with_the_launchers_argument_types(source):
    # CuPy's binding of NVRTC, since RawModule itself asks for a device first.
    nvrtc = pytest.importorskip("cupy.cuda").nvrtc
    program = nvrtc.createProgram(source.cuda_text + layout_assertions(source), "all.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*NVRTC_OPTIONS, "-arch=sm_80"])
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    cubin = nvrtc.getCUBIN(program)
    for kernel, struct in source.kernels.items():
        assert f"{kernel}_entry".encode() in cubin
        assert source.layout(struct).itemsize + 8 <= 4096  # CUDA's limit on a kernel's arguments


def test_the_stand_in_offers_nothing_that_cupy_lacks():
    cupy = pytest.importorskip("cupy")
    assert all(callable(getattr(cupy, name)) for name in FUNCTIONS)
    array = fake_cupy(tracer_native).zeros(3)
    for mixing in (lambda: np.asarray(array), lambda: array + np.ones(3), lambda: np.sum([array])):
        with pytest.raises(TypeError):
            mixing()


def test_the_stages_keep_their_arrays_on_the_device_in_batches_that_fit():
    town, cupy = made_town(), fake_cupy(tracer_native)
    gpu, cpu = (Tracer(Scene(town.solids), backend=each) for each in (Cuda(cupy), "cpu"))
    assert gpu.backend == "cuda"
    assert np.array_equal(*(t.field(town.tx, town.points).gain for t in (gpu, cpu)))
    cupy.launches.clear()
    ours, theirs = ([p.gain_db for p in t.paths(town.tx, town.points)] for t in (gpu, cpu))
    assert ours == theirs
    assert max(items for name, items in cupy.launches if name == "receive_entry") < len(town.points)


def walkers_on(device):
    solids = made_town().solids
    ground = Ground.build(target_grid(shapely.box(-40, -40, 40, 40), solids), solids)
    walks = Walks(ground, WalkSettings(), users=(5, 9), seed=1, device=device)
    return walks.cells(range(4))


def test_the_walks_keep_their_arrays_on_the_device():
    assert np.array_equal(walkers_on(Cuda(fake_cupy(analytics_native))), walkers_on(Cpu(1)))


def test_the_parity_check_passes_a_sound_device_and_fails_a_faulty_one():
    class Faulty(Cpu):
        def to_host(self, array):
            return array * 1.1 if array.dtype == np.float64 else array

    assert check_parity(Cuda(fake_cupy(tracer_native))).largest_difference_db == 0
    with pytest.raises(QuietcellError, match="differs from the CPU"):
        check_parity(Faulty())


@pytest.mark.parametrize(("gpu_s", "passes"), [(0.2, True), (0.9, False), (3.0, False)])
def test_a_gpu_has_to_be_clearly_faster(monkeypatch, gpu_s, passes):
    def district(backend, points):
        return np.ones(points), 1.0 if backend == "cpu" else gpu_s

    monkeypatch.setattr(parity, "_district", district)
    if passes:
        assert "5.0 times as fast" in parity.trial()
    else:
        with pytest.raises(QuietcellError, match="times as fast as the CPU"):
            parity.trial()


#: A CuPy that finds a device, and does this when a kernel is asked for.
BROKEN_CUPY = """
import os
import quietcell_tracer._native as native
from tests.tracer.fake_gpu import fake_cupy

globals().update(vars(fake_cupy(native)))
cuda.runtime.getDeviceCount = lambda: 1
def RawModule(code, options):
    {}
"""


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("raise RuntimeError('no libnvrtc.so')", r"do not compile for this GPU \(no libnvrtc"),
        ("os._exit(139)", "trial crashed"),
    ],
)
def test_auto_leaves_a_broken_gpu_and_says_why_once(monkeypatch, request, tmp_path, fault, told):
    (tmp_path / "cupy.py").write_text(BROKEN_CUPY.format(fault))
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{request.config.rootpath}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(devices, "_has_cuda_driver", lambda: True)
    devices._gpu_passes_trial.cache_clear()
    request.addfinalizer(devices._gpu_passes_trial.cache_clear)
    with pytest.warns(UserWarning, match=f"The CPU is used: .*{told}"):
        assert select_device("auto").name == "cpu"
    with warnings.catch_warnings(action="error"):
        assert select_device("auto").name == "cpu"


def test_the_launcher_refuses_wrong_arguments():
    launch = Launcher(KERNELS, tracer_native, Cpu(1))
    good = {
        "views": launch.empty("EdgeView", 1),
        "edge_views": np.zeros(2, np.int32),
        "brightness": np.ones(1, np.float32),
    }
    launch("rate_edges", 1, **good)
    assert good["brightness"][0] == 0
    for wrong in (
        {"brightness": np.ones(1)},
        {"views": launch.empty("Node", 1)},
        {"edge_views": np.zeros(4, np.int32)[::2]},
        {"extra": 1},
    ):
        with pytest.raises(TypeError):
            launch("rate_edges", 1, **good | wrong)


@needs_no_gpu
def test_without_a_gpu_auto_is_the_cpu_and_cuda_is_an_error():
    assert select_device("auto").name == "cpu"
    with pytest.raises(InputError, match="'cuda' cannot be used"):
        select_device("cuda")


@needs_gpu
def test_a_gpu_gives_the_cpus_fields():
    assert check_parity("cuda").points > 0


@needs_gpu
def test_a_gpu_gives_the_cpus_walks():
    assert np.array_equal(walkers_on(select_device("cuda")), walkers_on(Cpu(1)))

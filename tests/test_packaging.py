"""Both wheels are built for real, unpacked, and used with no checkout on the path."""

import site
import subprocess
import sys
import zipfile
from email import message_from_string

import pytest

import crucible_runtime
from tests.support.charts import ROOT

WASHER = ROOT / "examples" / "washer"


def unpacked_wheel(project, folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=project, check=True, stdout=subprocess.DEVNULL)
    (wheel,) = folder.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


@pytest.fixture(scope="module")
def runtime(tmp_path_factory):
    return unpacked_wheel(ROOT / "crucible_runtime", tmp_path_factory.mktemp("runtime"))


@pytest.fixture(scope="module")
def generator(tmp_path_factory):
    return unpacked_wheel(ROOT, tmp_path_factory.mktemp("generator"))


def files(folder, pattern="*"):
    paths = (path for path in folder.rglob(pattern) if path.is_file())
    return {p.relative_to(folder).as_posix() for p in paths if p.suffix != ".pyc"}


def dist_info(wheel, name):
    (path,) = wheel.glob(f"*.dist-info/{name}")
    return path.read_text(encoding="utf-8")


def run(script, path, cwd):
    """Without `site`, the .pth file of an editable install is not read."""
    script = f"import sys; sys.path += {list(map(str, path))!r}\n{script}"
    command = [sys.executable, "-I", "-S", "-B", "-c", script]
    return subprocess.check_output(command, cwd=cwd, text=True).strip()


def test_the_runtime_wheel_is_whole_and_has_no_dependencies(runtime):
    modules = files(ROOT / "crucible_runtime", "*.py")
    assert files(runtime / "crucible_runtime") == modules | {"py.typed"}
    version = crucible_runtime.__version__
    assert {path.name for path in runtime.iterdir()} == {
        "crucible_runtime",
        f"crucible_runtime-{version}.dist-info",
    }
    metadata = message_from_string(dist_info(runtime, "METADATA"))
    assert metadata["Name"] == "crucible-runtime"
    assert all("; extra == " in needed for needed in metadata.get_all("Requires-Dist"))


def test_the_generator_wheel_has_templates_the_runtime_and_the_command(
    generator, runtime
):
    assert {path.name for path in generator.iterdir()} == {
        "crucible_gen",
        "crucible_runtime",
        f"crucible_gen-{crucible_runtime.__version__}.dist-info",
    }
    assert (generator / "crucible_gen" / "py.typed").is_file()
    assert files(generator / "crucible_gen" / "templates") == files(ROOT / "templates")
    assert files(generator / "crucible_runtime") == files(runtime / "crucible_runtime")
    assert "crucible = crucible_gen.cli:main" in dist_info(
        generator, "entry_points.txt"
    )


def test_one_wheel_compiles_a_chart_and_the_other_runs_it(generator, runtime, tmp_path):
    compile_chart = f"""
import crucible_gen.cli
assert crucible_gen.__file__.startswith({str(generator)!r})
sys.argv[1:] = ["compile", {str(WASHER / "washer.json")!r}, "-o", "washer.py"]
crucible_gen.cli.main()
"""
    run(compile_chart, [generator, *site.getsitepackages()], tmp_path)
    use_module = """
import washer
from crucible_runtime import Snapshot
names = ["addLoad", "countRinse", "needsRinse", "door"]
behaviors = dict.fromkeys(names, lambda *args, **params: None)
machine = washer.quench(behaviors, context_type=washer.Context)
instance = machine.cast(washer.Context(load_kg=2.0))
instance.fire("start")
again = machine.restore(Snapshot.from_json(instance.snapshot().to_json()))
print(again.fire("next").state, again.context)
"""
    output = run(use_module, [runtime, tmp_path], tmp_path)
    assert output == "rinsing Context(load_kg=2.0, rinses=0)"
